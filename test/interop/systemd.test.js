// Tests the three units under real systemd, with real pppd. The journal is saved in
// .cache/results/systemd.
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { freePort } from '../support/program.js';
import { workbench } from '../support/workbench.js';
import { expectWholeDownload, guestSuite, NAT_MODULES } from './suite.js';

const outcome = guestSuite({
  suite: 'systemd',
  cases: ['serve', 'page', 'script-running', 'crash', 'bridge-and-lns'],
  modules: [...NAT_MODULES, 'ppp_deflate'],
  systemd: true,
});

const open = useBrowser();

const CLEAN_STATE = { rules: '', forwarding: '0', lanForwarding: '1', interfaces: [], locks: [] };

test('check accepts the example config for serve, and changes nothing on the machine', () => {
  const { check, before } = outcome('serve');
  expect(check).toEqual({ status: 0, text: expect.stringContaining('nat = true') });
  expect(before).toEqual(CLEAN_STATE);
});

test('each unit can be reloaded as soon as systemctl start returns', () => {
  const reloads = [outcome('serve').firstReload, ...outcome('bridge-and-lns').firstReloads];
  expect(reloads).toEqual(Array(3).fill({ status: 0, text: '' }));
});

test('status shows the user and the address for each unit', () => {
  expect(outcome('serve').table).toMatch(/online .* alice +10\.9\.0\.2\n/);
  for (const table of outcome('bridge-and-lns').tables) {
    expect(table).toMatch(/online .* alice +10\.9\.0\.10\n/);
  }
});

test('a download survives a hold', () => {
  const { download, records } = outcome('serve');
  expectWholeDownload(download);
  expect(records[0].holds).toMatchObject([{ resumed: true }]);
});

test('with --nat a caller reaches a LAN host, and a reload restores flushed NAT rules', () => {
  expect(outcome('serve').reached).toEqual([true, false, true]);
});

test('a reload keeps the current call, and the next call gets the new DNS server', () => {
  const { reload, callerLog } = outcome('serve');
  expect(reload).toMatchObject({ changes: ['dns: changed'], needRestart: ['pool'] });
  expect(callerLog).toMatch(/local +IP address 10.9.0.3\n[^]*primary +DNS address 192.0.2.53\n/);
});

test('call records name each user, including one who logged in with a system password', () => {
  expect(outcome('serve').records).toMatchObject([
    { user: 'alice', address: '10.9.0.2', reason: 'operator' },
    { user: 'erin', address: '10.9.0.3', reason: 'shutdown' },
  ]);
});

test('stopping serve waits for ip-down, and leaves no firewall rule, interface or lock file', () => {
  const { during, stopped, after } = outcome('serve');
  expect(during).toEqual({
    rules: expect.stringContaining('masquerade'),
    forwarding: '1',
    lanForwarding: '1',
    interfaces: [expect.any(String)],
    locks: expect.arrayContaining(['LCK..modem-caller1']),
  });
  expect([stopped, after]).toEqual([{ result: 'success', ipDownFinished: true }, CLEAN_STATE]);
});

test('stopping serve also waits for an ip-down script that is already running', () => {
  expect(outcome('script-running').stopped).toEqual({ result: 'success', ipDownFinished: true });
});

test('a bridge that is started while serve is stopping keeps its control socket', () => {
  const { status, text } = outcome('script-running').status;
  expect([status, text]).toEqual([0, expect.stringContaining('"tunnels"')]);
});

test('stopping the LNS waits for ip-down, and stopping the bridge leaves no lock file', () => {
  const { stopped, after } = outcome('bridge-and-lns');
  expect(stopped).toEqual([{ result: 'success', ipDownFinished: true }, 'success']);
  expect(after).toEqual(CLEAN_STATE);
});

test('NAT rules and forwarding left by a crash are undone at the next start, even without --nat', () => {
  const { left, afterStart } = outcome('crash');
  expect(left).toMatchObject({ rules: expect.stringContaining('masquerade'), forwarding: '1' });
  expect(afterStart).toEqual({ rules: '', forwarding: '0', lanForwarding: '1' });
});

test('the example LNS config assigns a DNS server and rejects CCP', () => {
  const { callerLog } = outcome('bridge-and-lns');
  expect(callerLog).toContain('DNS address 192.0.2.53');
  expect(callerLog).toContain("Protocol-Reject for 'Compression Control Protocol'");
});

test('the example for --on-event pushes messages from inside the unit of the bridge', () => {
  expect(outcome('bridge-and-lns').pushed).toEqual(
    expect.arrayContaining([
      { title: 'holdline ip-up', body: expect.stringMatching(/the caller has 10\.9\.0\.10$/) },
      { title: 'holdline call-record', body: expect.stringContaining('user alice') },
      { title: 'holdline tunnel-down', body: expect.stringContaining('shutting down') },
    ]),
  );
});

test("calls finds the service's log while it runs, and the rotated log when it is stopped", () => {
  const text = expect.stringMatching(/alice +56000, then 19200 .*at the timeout of 10s/);
  expect(outcome('page').listings).toEqual(Array(2).fill({ status: 0, text }));
});

test('Chromium shows the states that serve gave for a call with real pppd', async (t) => {
  const { states } = outcome('page');
  let state = states.online;
  // Any service can serve the page's files.
  const port = await freePort();
  await workbench(t).lns('--web', port);
  const prepare = (page) => page.route('**/state.json', (route) => route.fulfill({ json: state }));
  const { shows, pageErrors, screenshot } = await open(t, `http://localhost:${port}/`, { prepare });
  await shows(
    '#lines',
    /online.*alice.*10\.9\.0\.2.*56000.*Measured bit\/s down\s1\d{4}\s.*--rings 2/s,
  );
  await screenshot('serve-online');
  const row = /alice.*1, for 10s.*56000, then 19200.*1 retrain.*on hold, at the timeout/s;
  state = states.unplugged;
  await shows('#verdict', /would not be answered\s.*modem-caller1 is down/s);
  await shows('#calls', row);
  expect(states.restarted.calls).toEqual(states.unplugged.calls);
  expect(pageErrors).toEqual([]);
});
