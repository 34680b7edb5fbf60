// Tests `holdline serve` with the callers and the machines of mgetty's and DreamPi's users. Logs are
// saved in .cache/results/dial-in.
import { expect, test } from 'vitest';
import { guestSuite, NAT_MODULES } from './suite.js';

const outcome = guestSuite({
  suite: 'dial-in',
  cases: ['prompt', 'leftovers', 'multilink', 'lan'],
  modules: [...NAT_MODULES, 'ppp_mppe'],
});

const warningsOf = (name) =>
  outcome(name)
    .eventsOf('serve', 'warning')
    .filter(({ code }) => code !== 'forwarding-off');

test('a chat script logs in at the prompt, and gets PPP and its fixed address with no second login', () => {
  const { scripted, eventsOf } = outcome('prompt');
  expect(scripted).toContain('Serial connection established');
  expect(scripted).not.toMatch(/<auth|looped back/);
  expect(eventsOf('serve', 'ip-up')[0]).toMatchObject({ user: 'bob', address: '10.9.0.77' });
});

test("a script can send CR first, try again, use a system account, and answer Trumpet's prompts", () => {
  const users = outcome('prompt')
    .eventsOf('serve', 'ip-up')
    .map(({ user }) => user);
  expect(users).toEqual(['bob', 'erin', 'alice', 'alice', 'bob']);
  expect(warningsOf('prompt')).toMatchObject([{ code: 'login-failed' }]);
});

test("beside the prompt, callers that start PPP or wait for the server's log in by CHAP", () => {
  const { atOnce, waiting } = outcome('prompt');
  for (const log of [atOnce, waiting]) expect(log).toContain('CHAP authentication succeeded');
});

test('no typed password is in the log, the capture, a command line or a transcript with payload', () => {
  const { leaks, commandLines, hasPayload } = outcome('prompt');
  expect([leaks, hasPayload]).toEqual([null, true]);
  expect(commandLines).toContain('pppd notty');
});

test('the check names each option that a caller could gain from, with its file and line', () => {
  expect(outcome('leftovers').check).toEqual({
    status: 1,
    text: expect.stringMatching(/options line 1: usepeerdns .*options line 3: ipcp-accept-remote /),
  });
});

test("a caller with only MS-CHAP gets online, with our DNS server in place of the options file's", () => {
  const { msChap } = outcome('leftovers');
  expect(msChap).toContain('<auth chap MS-v2>');
  expect(msChap).toMatch(/CHAP authentication succeeded[^]*primary +DNS address 192.0.2.53/);
});

test('the caller may not leave out the slot number in VJ', () => {
  expect(outcome('leftovers').msChap).toMatch(/rcvd \[IPCP ConfReq id=\w+ <compress VJ 0f 00>/);
});

test('ip-up scripts get the line, the speed and both numbers', () => {
  expect(outcome('leftovers').environment.split('\n')).toEqual(
    expect.arrayContaining([
      ...['DEVICE=/run/modem-caller1', 'HOLDLINE_LINE=/run/modem-caller1', 'SPEED=56000'],
      ...['HOLDLINE_CALLING=5550100', 'HOLDLINE_CALLED=5550111', 'PEERNAME=terror', 'IFNAME=ppp0'],
    ]),
  );
});

test('a PAP password with umlauts causes a warning, and works when written as the warning says', () => {
  expect(outcome('leftovers').umlauts).toContain('PAP authentication succeeded');
  expect(warningsOf('leftovers')[0].message).toMatch(/line 5 \("hans"\).*cat -v/);
});

test('a caller gets MPPE', () => {
  expect(outcome('leftovers').mppe).toContain('MPPE 128-bit stateless compression enabled');
});

test('allow-number, maxconnect and an option that was added later each end a call with their reason', () => {
  expect(outcome('leftovers').eventsOf('serve', 'call-record').slice(2)).toMatchObject([
    { reason: 'login-failed', detail: 'pppd: calling number 4440100 is not authorized' },
    { reason: 'session-timeout', user: 'terror' },
    { reason: 'ppp-failed', detail: expect.stringContaining('line 1: usepeerdns') },
  ]);
  expect(warningsOf('leftovers').map(({ code }) => code)).not.toContain('program');
});

test("a bundle's second link goes on after the first has hung up", () => {
  const { carriesOn, eventsOf } = outcome('multilink');
  expect(carriesOn).toBe(true);
  expect(eventsOf('serve', 'call-record')).toMatchObject(
    Array(2).fill({ user: 'alice', address: '10.9.0.2', reason: 'carrier-lost' }),
  );
});

test('with --lan, a host on the LAN and the caller can ping each other, with no NAT', () => {
  const { reached, rules } = outcome('lan');
  expect([reached, warningsOf('lan')]).toEqual([[true, true], []]);
  expect(rules).not.toContain('masquerade');
});

test("--lan refuses a pool with another host's address, and skips an address that is taken later", () => {
  const { inUse, address } = outcome('lan');
  expect(inUse).toEqual({ status: 1, text: expect.stringContaining('192.0.2.201 is in use by') });
  expect(address).toBe('192.0.2.202');
});

test('after --lan, every sysctl is as it was, and no table or proxy entry is left', () => {
  const { before, after, left } = outcome('lan');
  expect(before).toEqual(expect.arrayContaining(['ip_forward:0', 'conf/routed/forwarding:1']));
  expect([after, left]).toEqual([before, '']);
});
