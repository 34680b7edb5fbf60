import { describe, expect, test } from 'vitest';
import { Overview } from '../../src/observe/overview.ts';
import { computeVerdict } from '../../src/observe/verdict.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { hdlc, ip } from '../support/wire.js';

function bridgeWithOverview(t) {
  const rig = configuredBridge(t, 'lns = "192.0.2.2"\ndevices = ["/dev/a", "/dev/b"]');
  const { observers } = rig.bridge;
  const overview = new Overview(observers.context.clock, rig.bridge);
  observers.add((event) => overview.onEvent(event));
  return { ...rig, state: () => overview.state(), plot: () => overview.state().lines[0].plot };
}

test('a plot has the bytes per second in each direction for the last three minutes', (t) => {
  const { call, modem, run, plot } = bridgeWithOverview(t);
  call('/dev/a');
  run(4000);
  const frame = ip(Buffer.alloc(996));
  modem('/dev/a').transmit(hdlc(frame));
  run(4000);
  expect([plot().up.filter(Boolean), Math.max(...plot().down)]).toEqual([[frame.length / 2], 0]);
  run(180_000);
  expect(plot().up).toEqual(Array(90).fill(0));
});

test('a hold is plotted from its start until it is older than the plot window', (t) => {
  const { call, modem, run, plot } = bridgeWithOverview(t);
  call('/dev/a');
  modem('/dev/a').say('+PMHR: 8');
  run(30_000);
  expect(plot().holds).toEqual([[30, 0]]);
  modem('/dev/a').say('CONNECT 33600');
  run(160_000);
  expect(plot().holds).toEqual([[180, 160]]);
  run(21_000);
  expect(plot().holds).toEqual([]);
});

test('the last 20 calls are kept, and a new call starts a new plot', (t) => {
  const { call, hangUp, run, state, plot, bridge } = bridgeWithOverview(t);
  for (let count = 0; count < 22; count++) {
    call('/dev/a');
    if (count === 21) bridge.hangup('/dev/a');
    else hangUp('/dev/a');
    run(10_000);
  }
  const reasons = state().calls.map(({ reason }) => reason);
  expect([reasons, plot()]).toEqual([['operator', ...Array(19).fill('carrier-lost')], undefined]);
  call('/dev/a');
  expect(plot().up.length).toBeLessThan(3);
});

test('the verdict changes when all lines are busy, and on a drain', (t) => {
  const { call, state, bridge } = bridgeWithOverview(t);
  expect(state().verdict).toEqual({ answer: 'yes', why: '2 of 2 lines are free.' });
  call('/dev/a');
  call('/dev/b');
  expect(state().verdict).toMatchObject({
    answer: 'wait',
    why: expect.stringContaining('has a call'),
  });
  bridge.setDraining(true);
  expect(state().verdict).toMatchObject({ answer: 'no', why: expect.stringContaining('undrain') });
});

describe('the verdict', () => {
  const [idle, online] = ['idle', 'online'].map((state) => ({ line: 'a', state }));
  const unplugged = { line: 'b', state: 'offline', problem: 'no such device; plug it in' };
  const down = { peer: 'lns.example', state: 'down', problem: 'no answer' };
  test.each([
    [{ lines: [] }, 'no modem is ready', 'no', /no modem: load the driver.*probe/],
    [{ lines: [unplugged] }, 'no modem is ready', 'no', /b: no such device; plug it in/],
    [{ lines: [{ state: 'starting' }] }, 'no modem is ready', 'wait', /being set up/],
    [{ lines: [{ ...idle, draining: true }] }, 'no modem is ready', 'no', /undrain/],
    [
      { lines: [idle], tunnels: [down] },
      'no tunnel is up',
      'no',
      /lns.example is down \(no answer\). Check/,
    ],
    [{ lines: [online], tunnels: [down] }, 'no tunnel is up', 'no', /lns.example/],
    [{ lines: [online, unplugged] }, undefined, 'wait', /has a call/],
    [
      { lines: [idle, unplugged], tunnels: [down, { state: 'up' }] },
      undefined,
      'yes',
      /1 of 2 lines is free/,
    ],
    [{ role: 'lns', lines: [] }, undefined, 'yes', /no LAC has a tunnel/],
    [{ role: 'lns', lines: [], draining: true }, 'draining', 'no', /undrain/],
  ])('for the status %j and the health problem %j is %s', (status, healthProblem, answer, why) => {
    expect(
      computeVerdict(
        { role: 'lac', tunnels: [], ...status },
        { healthProblem, noDeviceMessage: 'load the driver' },
      ),
    ).toEqual({
      answer,
      why: expect.stringMatching(why),
    });
  });
});
