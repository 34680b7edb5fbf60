// `holdline serve` with real pppd at both ends. Logs stay in .cache/results/serve.
import { expect, test } from 'vitest';
import { expectWholeDownload, guestSuite } from './suite.js';

const outcome = guestSuite({
  suite: 'serve',
  cases: ['logins', 'no-auth', 'mistakes'],
  // prettier-ignore
  modules: [
    'veth', 'crc32c_generic', 'nft_masq', 'nft_chain_nat', 'nft_compat', 'xt_iprange', 'xt_MASQUERADE',
  ],
});

test('on a line that never rings, pppd logs in by CHAP and fetches a file across a hold', () => {
  const { chap, download, seen } = outcome('logins');
  expect(chap).toContain('CHAP authentication succeeded');
  expectWholeDownload(download);
  expect(seen('serve', 'mdmst').map(({ held }) => held)).toEqual([true, false]);
  expect(seen('serve', 'call-record')[0].holds).toMatchObject([{ resumed: true }]);
});

test("the caller gets an address, and the DNS server behind systemd-resolved's stub", () => {
  const { chap, seen } = outcome('logins');
  expect(chap).toMatch(/local +IP address 10.9.0.2\n[^]*primary +DNS address 192.0.2.2\n/);
  expect(seen('serve', 'ip-up')[0]).toMatchObject({
    address: '10.9.0.2',
    line: '/run/modem-caller1',
  });
});

test('it logs in by PAP', () => {
  expect(outcome('logins').pap).toContain('PAP authentication succeeded');
});

test("a wrong password is refused, and so is a stranger whom Debian's pap-secrets would admit", () => {
  const { refused, seen } = outcome('logins');
  expect(refused.chap).toContain('CHAP authentication failed');
  expect(refused.pap).toContain('PAP authentication failed');
  expect(refused.stranger).toContain('PAP authentication failed');
  expect(seen('serve', 'ip-up')).toHaveLength(2);
  expect(seen('serve', 'warning').filter(({ code }) => code === 'login-failed')).toHaveLength(3);
});

test('a caller that asks for a login gets none', () => {
  expect(outcome('logins').refused.asker).toContain('peer refused to authenticate');
});

test('its two UDP sockets are on loopback', () => {
  expect(outcome('logins').sockets.match(/\S+(?=:\d+ )/g)).toEqual(['127.0.0.1', '127.0.0.1']);
});

test.each([
  ['logins', 'nft'],
  ['no-auth', 'iptables'],
])('in %s, forwarding is left off, and the printed %s command gives NAT', (name, program) => {
  expect(outcome(name).nat).toEqual({
    commands: expect.stringContaining(`&& ${program} `),
    before: ['0', false],
    after: true,
  });
});

test('with --no-auth a caller dials in by tones, and the pool avoids the LAN', () => {
  const { status, seen } = outcome('no-auth');
  expect(seen('serve', 'ip-up')).toMatchObject([{ address: '172.29.9.2' }]);
  expect(JSON.parse(status.text).lines).toMatchObject([
    { state: 'online', call: { called: '5550100' } },
  ]);
});

test('a stop ends the call, and leaves no pppd', () => {
  const { exit, linksLeft, seen } = outcome('no-auth');
  expect([exit, linksLeft]).toEqual([0, null]);
  expect(seen('serve', 'call-record')).toMatchObject([{ reason: 'shutdown' }]);
});

test('an option that pppd does not know is refused at the start', () => {
  expect(outcome('mistakes').option).toEqual({
    status: 1,
    text: expect.stringMatching(
      /^holdline: pppd will not start: unrecognized option 'no-such-option'; check --pppd-option/,
    ),
  });
});
