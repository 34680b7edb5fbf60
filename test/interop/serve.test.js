// Tests `holdline serve` with real pppd at both ends. Logs are saved in .cache/results/serve.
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
  const { chap, download, eventsOf } = outcome('logins');
  expect(chap).toContain('CHAP authentication succeeded');
  expectWholeDownload(download);
  expect(eventsOf('serve', 'mdmst').map(({ held }) => held)).toEqual([true, false]);
  expect(eventsOf('serve', 'call-record')[0].holds).toMatchObject([{ resumed: true }]);
});

test("the caller gets an address, and the DNS server behind systemd-resolved's stub", () => {
  const { chap, eventsOf } = outcome('logins');
  expect(chap).toMatch(/local +IP address 10.9.0.2\n[^]*primary +DNS address 192.0.2.2\n/);
  expect(eventsOf('serve', 'ip-up')[0]).toMatchObject({
    address: '10.9.0.2',
    line: '/run/modem-caller1',
  });
});

test('a caller can log in by PAP', () => {
  expect(outcome('logins').pap).toContain('PAP authentication succeeded');
});

test("a wrong password is refused, and so is an unknown user whom Debian's pap-secrets would admit", () => {
  const { refused, eventsOf } = outcome('logins');
  expect(refused.chap).toContain('CHAP authentication failed');
  expect(refused.pap).toContain('PAP authentication failed');
  expect(refused.unknownUser).toContain('PAP authentication failed');
  expect(eventsOf('serve', 'ip-up')).toHaveLength(2);
  expect(eventsOf('serve', 'warning').filter(({ code }) => code === 'login-failed')).toHaveLength(
    3,
  );
});

test('each refused login is recorded as login-failed, with no user name', () => {
  const records = outcome('logins').eventsOf('serve', 'call-record').slice(0, 5);
  expect(records.map(({ user, reason }) => [user, reason])).toEqual([
    ...Array(2).fill(['alice', 'carrier-lost']),
    ...Array(3).fill([undefined, 'login-failed']),
  ]);
});

test('CCP is rejected unless --ccp is given', () => {
  expect(outcome('logins').chap).toContain("Protocol-Reject for 'Compression Control Protocol'");
  expect(outcome('ends').callerLog).toMatch(/Deflate .*compression enabled/);
});

test("with pppd's login option, a system password works by PAP even if the caller supports CHAP", () => {
  const { stock, erin, alice, eventsOf } = outcome('accounts');
  for (const log of [stock, erin]) expect(log).toContain('PAP authentication succeeded');
  expect(alice).toContain('CHAP authentication succeeded');
  expect(eventsOf('serve', 'login').map(({ user }) => user)).toEqual(['erin', 'erin', 'alice']);
});

test('an empty-password entry in chap-secrets causes a warning, and an empty password is refused', () => {
  const { empty, eventsOf } = outcome('accounts');
  expect(empty).toContain('PAP authentication failed');
  expect(eventsOf('serve', 'warning').filter(({ code }) => code === 'no-password')).toMatchObject([
    { message: expect.stringContaining('/etc/ppp/chap-secrets line 2 ("erin")') },
  ]);
});

test('a fixed address is excluded from the pool, and is never assigned twice', () => {
  const { third, stillOnline, eventsOf } = outcome('addresses');
  expect(eventsOf('serve', 'ip-up')).toMatchObject([
    { user: 'alice', address: '10.9.0.3' },
    { user: 'bob', address: '10.9.0.2' },
  ]);
  expect([third.includes('IP address 10.9.0.2'), stillOnline]).toEqual([false, [true, true]]);
});

test('a caller with no usable address is disconnected, and a warning names its chap-secrets line', () => {
  const { eventsOf } = outcome('addresses');
  expect(eventsOf('serve', 'call-record').slice(0, 3)).toMatchObject(
    ['bob', 'carol', 'dave'].map((user) => ({ user, reason: 'no-address' })),
  );
  const warnings = eventsOf('serve', 'warning').filter(({ code }) => code === 'no-address');
  expect(warnings.map(({ message }) => /chap-secrets line (\d)/.exec(message)[1]).join()).toBe(
    '2,3,4',
  );
});

test('--any-login accepts any PAP login, and a caller that refuses to log in', () => {
  const { without, papLogin, noLogin, eventsOf } = outcome('any-login');
  expect(without).toEqual({ status: 1, text: expect.stringMatching(/line 4 .*--any-login/) });
  expect(papLogin).toContain('PAP authentication succeeded');
  expect(noLogin).not.toContain('authentication');
  expect(eventsOf('serve', 'call-record').map(({ user }) => user)).toEqual(['dream', undefined]);
});

test('call records distinguish a pppd crash, a normal disconnect and an unresponsive caller', () => {
  expect(outcome('ends').eventsOf('serve', 'call-record')).toMatchObject([
    { reason: 'ppp-failed', detail: expect.stringContaining('status 127') },
    { reason: 'ppp-failed', detail: expect.stringContaining('SIGKILL') },
    { reason: expect.stringMatching(/^(carrier-lost|peer-closed)$/) },
    { reason: 'no-response', detail: null },
  ]);
});

test("Docker's NAT rule is not mistaken for the callers' NAT, and the suggested commands clear the warnings", () => {
  const { besideDocker, afterFix } = outcome('other-nat');
  expect(besideDocker).toMatch(/no NAT rule was found[^]*a firewall drops/);
  expect(afterFix).toBe('');
});

test('serve refuses to authenticate itself to a caller', () => {
  expect(outcome('logins').refused.mutualAuth).toContain('peer refused to authenticate');
});

test('both UDP sockets of serve are bound to loopback', () => {
  expect(outcome('logins').sockets.match(/\S+(?=:\d+ )/g)).toEqual(['127.0.0.1', '127.0.0.1']);
});

test.each([
  ['logins', 'nft'],
  ['no-auth', 'iptables'],
])('in %s, forwarding is left off, and the suggested %s command enables NAT', (name, program) => {
  expect(outcome(name).nat).toEqual({
    commands: expect.stringContaining(`&& ${program} `),
    before: ['0', false],
    after: true,
  });
});

test('with --no-auth and --answer dtmf a caller connects, and the pool avoids the LAN subnet', () => {
  const { status, eventsOf } = outcome('no-auth');
  expect(eventsOf('serve', 'ip-up')).toMatchObject([{ address: '172.29.9.2' }]);
  expect(JSON.parse(status.text).lines).toMatchObject([
    { state: 'online', call: { called: '5550100' } },
  ]);
});

test('stopping serve ends the call and leaves no PPP interface', () => {
  const { exit, linksLeft, eventsOf } = outcome('no-auth');
  expect([exit, linksLeft]).toEqual([0, null]);
  expect(eventsOf('serve', 'call-record')).toMatchObject([{ reason: 'shutdown' }]);
});

test('an unknown pppd option is reported at startup', () => {
  expect(outcome('mistakes').option).toEqual({
    status: 1,
    text: expect.stringMatching(
      /^holdline: pppd will not start: unrecognized option 'no-such-option'; check --pppd-option/,
    ),
  });
});
