// Tests the kernel's cdc_acm and ftdi_sio drivers, mgetty and ser2net, with the emulator behind a
// USB/IP device. Logs and measured times are saved in .cache/results/drivers.
import { describe, expect, test } from 'vitest';
import { guestSuite } from './suite.js';

const ADAPTERS = ['conexant', 'usrobotics', 'ftdi'];
const OTHERS = ['switched-on-late', 'no-cts', 'helper', 'stuck', 'mgetty', 'unlocked-reader'];
const SERVERS = ['sredird', 'recipe', 'ser2net'];

const outcome = guestSuite({
  suite: 'drivers',
  cases: [...ADAPTERS, ...OTHERS, 'selftest', ...SERVERS],
  modules: ['vhci-hcd', 'cdc-acm', 'ftdi_sio', 'veth'],
});

/** This is not a speed target. It only detects a wait for the kernel's 30 s timeout. */
const MAX_DELAY_MS = 15_000;
const HELD = { dcd: false, reports: ['8008', '0000'] };

const refusedFor = (holder) => ({
  status: 1,
  stderr: expect.stringMatching(`busy: ${holder}`),
  touched: [],
  state: 'online',
});

describe.each(ADAPTERS)('on %s', (name) => {
  test('a call survives a hold with DCD off, and ends when DCD alone goes off', () => {
    expect(outcome(name)).toMatchObject({ held: HELD, carrierLoss: 'DCD went off' });
  });

  test('dropping DTR hangs up a modem that accepts no data', () => {
    const { stalled } = outcome(name);
    expect(stalled.byDtr).toBe(true);
    expect(stalled.onHookMs).toBeLessThan(MAX_DELAY_MS);
  });

  test('unplugging ends the call', () => {
    expect(outcome(name).unplugged).toBe('device-lost');
  });
});

test('a modem that is switched on late gets flow control', () => {
  const { flowControl, commands } = outcome('switched-on-late');
  expect([flowControl, commands]).toEqual([true, expect.arrayContaining(['AT\\Q3'])]);
});

test('probing a port that run has open is refused, and sends nothing to the adapter', () => {
  const { refused, flowControl, pid } = outcome('no-cts');
  expect([refused, flowControl]).toEqual([refusedFor(`holdline \\(pid ${pid}\\)`), false]);
});

test('a killed or stopped port helper is replaced with a warning, and the call and hang-up still work', () => {
  expect(outcome('helper')).toMatchObject({
    warnings: [/SIGKILL/, /stopped answering/].map((how) => ({
      code: 'port-helper',
      message: expect.stringMatching(how),
    })),
    flowControl: true,
    cleared: { byDtr: true },
  });
});

test('ten stuck ports delay neither a healthy line nor shutdown', () => {
  const { cleared, blocked, stop, locks, hung } = outcome('stuck');
  expect([blocked, cleared.byDtr, locks]).toEqual([5, true, []]);
  expect(hung).toContain('does not respond');
  expect(stop).toMatchObject({ status: 0, messages: ['CDN', 'StopCCN'], state: 'idle' });
  expect(Math.max(cleared.readyMs, stop.exitMs)).toBeLessThan(MAX_DELAY_MS);
});

test("probe does not disturb mgetty's call, even if the lock folder is read-only", () => {
  const { pid, inCall, readOnly } = outcome('mgetty');
  expect([inCall, readOnly]).toEqual(Array(2).fill(refusedFor(`mgetty \\(pid ${pid}\\)`)));
});

test('probe works while mgetty is idle, and despite the stale lock of a killed mgetty', () => {
  const { whileIdle, left, stale } = outcome('mgetty');
  expect([whileIdle.report.driver, stale.report.driver]).toEqual(['si2493', 'si2493']);
  expect(left).toEqual([expect.stringMatching(/^LCK\.\.ttyACM/)]);
  expect(stale.report.warnings).toEqual([expect.stringContaining('EROFS')]);
});

test("probe names another user's program that is reading the port", () => {
  const { pid, stderr, report } = outcome('unlocked-reader');
  expect(report?.warnings.join() ?? stderr).toContain(`cat (pid ${pid})`);
});

test('selftest holds a call between two cdc_acm ports, and sees DCD on both', () => {
  const modem = { dcd: 'works', dcdChanges: [{ on: false }, { on: true }], onHook: true };
  expect(outcome('selftest')).toMatchObject({
    status: 0,
    report: { verdict: 'holds', answering: modem, caller: modem },
    states: ['idle', 'idle'],
    locks: [],
  });
});

test('through ser2net, CTS, DCD and DTR work', () => {
  expect(outcome('ser2net')).toMatchObject({
    flowControl: true,
    held: HELD,
    cleared: { byDtr: true },
    carrierLoss: 'DCD went off',
    stalled: { byDtr: true },
  });
});

test('through sredird, dropping DTR hangs up, and DTR is raised again', () => {
  expect(outcome('sredird')).toMatchObject({ byDtr: true, dtr: true });
});

test("the manual's ser2net config handles a Conexant modem, a probe, a hold, a pause and an outage", () => {
  expect(outcome('recipe')).toMatchObject({
    refused: expect.stringContaining('already in use'),
    held: HELD,
    dtr: true,
    calls: ['peer-closed', 'shutdown'],
  });
});

test('a terminal server that becomes unreachable during a call is detected', () => {
  expect(outcome('ser2net').unreachable).toContain('stopped answering');
});
