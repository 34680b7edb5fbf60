import { describe, expect, test } from 'vitest';
import { Overview } from '../../src/observe/overview.ts';
import { computeVerdict } from '../../src/observe/verdict.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { hdlc, ip } from '../support/wire.js';

function bridgeWithOverview(t, lns = 'lns = "192.0.2.2"') {
  const rig = configuredBridge(t, `devices = ["/dev/a", "/dev/b"]\n${lns}`);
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
    why: expect.stringContaining('have calls'),
  });
  bridge.setDraining(true);
  expect(state().verdict).toMatchObject({ answer: 'no', why: expect.stringContaining('undrain') });
});

describe('the verdict', () => {
  const line = (name, state, more) => ({ line: name, state, ...more });
  const [idle, online] = [line('a', 'idle'), line('b', 'online', { call: {} })];
  const unplugged = line('c', 'offline', { problem: 'no such device; plug it in' });
  const up = { peer: 'one', state: 'up' };
  const down = { peer: 'one', state: 'down', problem: 'no answer', cause: 'silent' };
  const noDevice = { code: 'no-device', message: 'load the driver' };
  const many = (template) => [...'abcdef'].map((name) => ({ ...template, line: name }));
  test.each([
    [{ lines: [], problems: [noDevice] }, 'no', /no modem: load the driver.*probe/],
    [{ lines: [unplugged] }, 'no', /c is down: no such device; plug it in/],
    [{ lines: many(unplugged) }, 'no', /^(?:[abc] is down.*\n){3}3 more lines are down\.$/],
    [{ lines: [line('a', 'starting')] }, 'wait', /a is being set up/],
    [{ lines: [{ ...idle, draining: true }] }, 'no', /a is drained.*undrain/],
    [{ lines: [idle], tunnels: [down] }, 'no', /one is down \(no answer\). Check/],
    [{ lines: [online], tunnels: [down] }, 'no', /one is down.*\nb has a call/],
    [
      { lines: [line('a', 'answering', { call: null })] },
      'maybe',
      /^a may be connecting a caller.$/,
    ],
    [{ lines: [idle], tunnels: [] }, 'no', /a has no LNS/],
    [{ lines: [online, unplugged] }, 'wait', /c is down.*\nb has a call/],
    [{ lines: many(line('', 'ringing')) }, 'wait', /^6 lines are ringing/],
    [{ lines: [idle], tunnels: [{ ...up, unresponsive: true }] }, 'maybe', /stopped answering/],
    [{ lines: [idle], tunnels: [{ ...up, draining: true }, down] }, 'no', /one is down/],
    [{ lines: [idle, online], tunnels: [down, { ...up, peer: 'two' }] }, 'no', /one is down/],
    [
      { lines: [line('b', 'idle'), unplugged], tunnels: [down, { ...up, peer: 'two' }] },
      'yes',
      /1 of 2 lines is free/,
    ],
    [{ role: 'lns', lines: [], tunnels: [] }, 'yes', /no LAC has a tunnel/],
    [{ role: 'lns', lines: [], draining: true }, 'no', /undrain/],
  ])('for the status %j is %s', (status, answer, why) => {
    // Only line b can use the second LNS.
    const namesOf = (name) => (name === 'b' ? ['one', 'two'] : ['one']);
    const routesOf = (name) => namesOf(name).map((peer) => ({ peer, isForAll: true }));
    const routesByLine = new Map(status.lines.map(({ line }) => [line, routesOf(line)]));
    expect(
      computeVerdict({ role: 'lac', tunnels: [up], problems: [], ...status }, { routesByLine }),
    ).toEqual({ answer, why: expect.stringMatching(why) });
  });
});

test.for([
  ['sends StopCCN 6', 6, /shutting down.*; no answer since\).*Start it again/],
  ['clears the tunnel', 1, /request to clear.*; no answer since\).*Start it again/],
  ['sends an error', 2, /general error.*; no answer since\).*see the log/],
  ['crashes', undefined, /is down \(no answer\). It worked before/],
])('after an LNS %s and stays away, the verdict keeps that cause', ([, result, why], t) => {
  const { peer, world, run, state } = bridgeWithOverview(t);
  if (result) peer.stop(result);
  world.route = () => [];
  run(300_000);
  expect(state().verdict).toEqual({ answer: 'no', why: expect.stringMatching(why) });
});

test('the verdict has doubt from the first unanswered HELLO until the LNS answers again', (t) => {
  const { world, run, state } = bridgeWithOverview(t);
  const { route } = world;
  world.route = () => [];
  run(58_000);
  expect(state().verdict.answer).toBe('yes');
  run(4000);
  expect(state().verdict.answer).toBe('maybe');
  world.route = route;
  run(5000);
  expect(state().verdict.answer).toBe('yes');
});

test.for([
  [1, [], true],
  [1, ['NMBR=P'], undefined],
  [2, ['RING'], undefined],
])('with %i rings and %j first, the hint about --rings applies: %s', ([rings, before, hint], t) => {
  const { say, call, bridge } = configuredBridge(t, 'lns = "192.0.2.2"\ndevices = "/dev/a"', {
    rings,
  });
  for (const text of before) say('/dev/a', text);
  call('/dev/a');
  expect(bridge.status().lines[0].call.answeredBeforeCallerId).toBe(hint);
});

test('the hint also applies to a modem that answers the first ring by itself', (t) => {
  const config = 'lns = "192.0.2.2"\ndevices = "/dev/a"\nrings = 5\ninit = "ATS0=1"';
  const { call, bridge } = configuredBridge(t, config);
  call('/dev/a');
  expect(bridge.status().lines[0].call.answeredBeforeCallerId).toBe(true);
});

test.for([
  ['peer', 'maybe', /192.0.2.3:1701 takes only some numbers.*\n.*192.0.2.2:1701 is down/],
  ['otherPeer', 'yes', /are free/],
])('with one LNS for some numbers, and %s down, the verdict is %s', ([name, answer, why], t) => {
  const lns = '[[lns]]\naddress = "192.0.2.2"\n[[lns]]\naddress = "192.0.2.3"\ncalling = "999*"';
  const rig = bridgeWithOverview(t, lns);
  rig[name].stop(6);
  rig[name].ignoresControl = true;
  rig.run(5000);
  expect(rig.state().verdict).toEqual({ answer, why: expect.stringMatching(why) });
});
