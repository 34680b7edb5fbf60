// The three units under real systemd, with real pppd. The journal stays in .cache/results/systemd.
import { expect, test } from 'vitest';
import { expectWholeDownload, guestSuite, NAT_MODULES } from './suite.js';

const outcome = guestSuite({
  suite: 'systemd',
  cases: ['serve', 'script-running', 'crash', 'bridge-and-lns'],
  modules: [...NAT_MODULES, 'ppp_deflate'],
  systemd: true,
});

const NOTHING = { rules: '', forwarding: '0', interfaces: [], locks: [] };

test('check takes the example config for serve, and changes nothing', () => {
  const { check, before } = outcome('serve');
  expect(check).toEqual({ status: 0, text: expect.stringContaining('nat = true') });
  expect(before).toEqual(NOTHING);
});

test('a reload works as soon as the start has returned, in each unit', () => {
  const reloads = [outcome('serve').firstReload, ...outcome('bridge-and-lns').firstReloads];
  expect(reloads).toEqual(Array(3).fill({ status: 0, text: '' }));
});

test('status names the user and the address, in each unit', () => {
  expect(outcome('serve').table).toMatch(/online .* alice +10\.9\.0\.2\n/);
  for (const table of outcome('bridge-and-lns').tables) {
    expect(table).toMatch(/online .* alice +10\.9\.0\.10\n/);
  }
});

test('a download outlasts a hold', () => {
  const { download, records } = outcome('serve');
  expectWholeDownload(download);
  expect(records[0].holds).toMatchObject([{ resumed: true }]);
});

test('--nat reaches a host beyond the machine, and a reload mends what a firewall has flushed', () => {
  expect(outcome('serve').reached).toEqual([true, false, true]);
});

test('a reload keeps the call, and gives the next one its DNS server', () => {
  const { reload, callerLog } = outcome('serve');
  expect(reload).toMatchObject({ changes: ['dns: changed'], needRestart: ['pool'] });
  expect(callerLog).toMatch(/local +IP address 10.9.0.3\n[^]*primary +DNS address 192.0.2.53\n/);
});

test("the records name each user, also one who gave the machine's password", () => {
  expect(outcome('serve').records).toMatchObject([
    { user: 'alice', address: '10.9.0.2', reason: 'operator' },
    { user: 'erin', address: '10.9.0.3', reason: 'shutdown' },
  ]);
});

test('a stop waits for ip-down, and leaves no rule, interface or lock', () => {
  const { during, stopped, after } = outcome('serve');
  expect(during).toEqual({
    rules: expect.stringContaining('masquerade'),
    forwarding: '1',
    interfaces: [expect.any(String)],
    locks: expect.arrayContaining(['LCK..modem-caller1']),
  });
  expect([stopped, after]).toEqual([{ result: 'success', ipDownFinished: true }, NOTHING]);
});

test('it also spares an ip-down that is running already', () => {
  expect(outcome('script-running').stopped).toEqual({ result: 'success', ipDownFinished: true });
});

test("the LNS's stop waits for ip-down too, and the bridge's leaves no lock", () => {
  const { stopped, after } = outcome('bridge-and-lns');
  expect(stopped).toEqual([{ result: 'success', ipDownFinished: true }, 'success']);
  expect(after).toEqual(NOTHING);
});

test('what a crash has left is removed at the next start, even without --nat', () => {
  const { left, afterStart } = outcome('crash');
  expect(left).toMatchObject({ rules: expect.stringContaining('masquerade'), forwarding: '1' });
  expect(afterStart).toEqual({ rules: '', forwarding: '0' });
});

test('the example LNS gives DNS and refuses CCP', () => {
  const { callerLog } = outcome('bridge-and-lns');
  expect(callerLog).toContain('DNS address 192.0.2.53');
  expect(callerLog).toContain("Protocol-Reject for 'Compression Control Protocol'");
});
