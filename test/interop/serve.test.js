// `holdline serve` with real pppd at both ends. Logs stay in .cache/results/serve.
import { expect, test } from 'vitest';
import { expectWholeDownload, guestSuite, NAT_MODULES } from './suite.js';

const outcome = guestSuite({
  suite: 'serve',
  cases: [
    'logins',
    'accounts',
    'addresses',
    'any-login',
    'ends',
    'other-nat',
    'no-auth',
    'mistakes',
  ],
  modules: [...NAT_MODULES, 'xt_conntrack', 'ppp_deflate'],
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

test('each refused login is recorded as one, with no name', () => {
  const records = outcome('logins').seen('serve', 'call-record').slice(0, 5);
  expect(records.map(({ user, reason }) => [user, reason])).toEqual([
    ...Array(2).fill(['alice', 'carrier-lost']),
    ...Array(3).fill([undefined, 'login-failed']),
  ]);
});

test('CCP is refused, unless --ccp asks for it', () => {
  expect(outcome('logins').chap).toContain("Protocol-Reject for 'Compression Control Protocol'");
  expect(outcome('ends').callerLog).toMatch(/Deflate .*compression enabled/);
});

test("with login, the machine's password works by PAP for a caller that would agree to CHAP", () => {
  const { stock, erin, alice, seen } = outcome('accounts');
  for (const log of [stock, erin]) expect(log).toContain('PAP authentication succeeded');
  expect(alice).toContain('CHAP authentication succeeded');
  expect(seen('serve', 'login').map(({ user }) => user)).toEqual(['erin', 'erin', 'alice']);
});

test('its line, copied to chap-secrets, is named, and lets in no empty password', () => {
  const { empty, seen } = outcome('accounts');
  expect(empty).toContain('PAP authentication failed');
  expect(seen('serve', 'warning').filter(({ code }) => code === 'no-password')).toMatchObject([
    { message: expect.stringContaining('/etc/ppp/chap-secrets line 2 ("erin")') },
  ]);
});

test('a fixed address is kept out of the pool, and never given twice', () => {
  const { third, stillOnline, seen } = outcome('addresses');
  expect(seen('serve', 'ip-up')).toMatchObject([
    { user: 'alice', address: '10.9.0.3' },
    { user: 'bob', address: '10.9.0.2' },
  ]);
  expect([third.includes('IP address 10.9.0.2'), stillOnline]).toEqual([false, [true, true]]);
});

test('a caller that can have no address is hung up, and its line of the file is named', () => {
  const { seen } = outcome('addresses');
  expect(seen('serve', 'call-record').slice(0, 3)).toMatchObject(
    ['bob', 'carol', 'dave'].map((user) => ({ user, reason: 'no-address' })),
  );
  const warnings = seen('serve', 'warning').filter(({ code }) => code === 'no-address');
  expect(warnings.map(({ message }) => /chap-secrets line (\d)/.exec(message)[1]).join()).toBe(
    '2,3,4',
  );
});

test('--any-login takes any PAP login, and a caller that has none', () => {
  const { without, console, refuser, seen } = outcome('any-login');
  expect(without).toEqual({ status: 1, text: expect.stringMatching(/line 4 .*--any-login/) });
  expect(console).toContain('PAP authentication succeeded');
  expect(refuser).not.toContain('authentication');
  expect(seen('serve', 'call-record').map(({ user }) => user)).toEqual(['dream', undefined]);
});

test("a crash of pppd and a dead caller are told from a caller's own goodbye", () => {
  expect(outcome('ends').seen('serve', 'call-record')).toMatchObject([
    { reason: 'ppp-failed', detail: expect.stringContaining('status 127') },
    { reason: 'ppp-failed', detail: expect.stringContaining('SIGKILL') },
    { reason: expect.stringMatching(/^(carrier-lost|peer-closed)$/) },
    { reason: 'no-response', detail: null },
  ]);
});

test("Docker's NAT is not taken for the callers', and the printed commands end the warnings", () => {
  const { besideDocker, cured } = outcome('other-nat');
  expect(besideDocker).toMatch(/no NAT rule was found[^]*a firewall drops/);
  expect(cured).toBe('');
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
