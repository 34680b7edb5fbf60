// Tests that each call that rings and is not answered has one record, and no other call has one.
import { expect, test } from 'vitest';
import { Metrics } from '../../src/observe/metrics.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { hdlc, ip } from '../support/wire.js';
import { emulated, LNS, lnsEntry, scripted } from '../support/world.js';

const missed = (log) => log.named('call-record').filter(({ reason }) => reason === 'missed');

/** A caller that rings for `ms` and gives up. */
function ringFor({ modem, run }, ms, from = '5550142') {
  modem.ringFrom(from);
  run(ms);
  modem.hangUp();
}

const stopLns = ({ world, peer, run }) => (peer.stop(6), run(100), (world.route = () => []));

test.each([
  ['the line was drained', {}, (rig) => rig.setDraining(true)],
  ['no LNS is up', {}, stopLns],
  ['the line ignores a call from 5550142', { line: { ignoreCallers: ['555*'] } }],
  ['stopped before ring 9', { line: { rings: 9 } }],
  ['no LNS serves a call from 5550142', { lac: { lns: [lnsEntry(LNS, { calling: ['1*'] })] } }],
  ['stopped before ring 8', { line: { rings: 9, init: ['ATS0=8'] } }],
  ['did not connect', { line: { rings: 9, init: ['ATS0=2'] }, quirks: ['failed-handshake'] }],
])('a call is missed with the detail "%s", under %j', (detail, options, prepare) => {
  const rig = emulated({ ...options, trainingMs: 14_000 });
  prepare?.(rig);
  ringFor(rig, 25_000);
  rig.run(90_000);
  expect(rig.log.named('call-record')).toMatchObject([
    { reason: 'missed', detail: expect.stringContaining(detail), calling: '5550142', peer: null },
  ]);
  expect(rig.log.named('hangup')).toEqual([]);
});

test('the record runs from the first ring to the last, and is written 8 s later', () => {
  const { say, run, log } = scripted({ line: { rings: 9, calledNumber: '100' } });
  for (let ring = 0; ring < 3; ring++) (say('RING'), run(5900));
  run(1900);
  expect(missed(log)).toEqual([]);
  run(200);
  const [first, , last] = log.named('ring');
  expect(missed(log)).toMatchObject([
    { version: 1, start: first.time, end: last.time, calling: null, called: '100', txSpeed: null },
  ]);
});

test.each([
  ['at a later ring', { line: { rings: 4 } }],
  ['by the modem itself, with a long handshake', { line: { rings: 9, init: ['ATS0=2'] } }],
  ['after a drain has ended', {}, true],
])('a call that is answered %s is not missed', (_, options, drains) => {
  const rig = emulated({ ...options, trainingMs: 18_000 });
  if (drains) rig.setDraining(true);
  rig.modem.ringFrom('5550142');
  rig.run(13_000);
  rig.setDraining(false);
  rig.run(60_000);
  rig.modem.hangUp();
  rig.run(90_000);
  expect(rig.log.named('call-record')).toMatchObject([{ reason: 'carrier-lost' }]);
});

test('callers that follow each other within a ring period each have a record', () => {
  const rig = emulated({ line: { rings: 9 } });
  for (const number of ['1001', '1002', '1003']) ringFor(rig, 7000, number);
  rig.modem.ringFrom('1004');
  rig.run(60_000);
  expect(missed(rig.log).map(({ calling }) => calling)).toEqual(['1001', '1002', '1003']);
  expect(rig.log.named('connect')).toMatchObject([{ calling: '1004' }]);
});

test('a call that rings only while the modem is being set up is missed', () => {
  const { call, modem, run, log } = scripted({ line: { rings: 1 } });
  call();
  modem.replies.ATZ = null;
  modem.say('NO CARRIER');
  run(1000);
  modem.say('RING');
  modem.replies.ATX4 = modem.replies['AT+PMH=0'] = modem.replies['AT&C1'] = null;
  run(20_000);
  expect(missed(log)).toMatchObject([{ detail: 'the modem was not ready yet' }]);
});

test("a RING in a caller's data is no call", () => {
  const { call, line, modem, run, log } = scripted();
  call();
  line.hangUp({ reason: 'operator' });
  modem.say('RING');
  modem.transmit(hdlc(ip('data')));
  run(30_000);
  expect(missed(log)).toEqual([]);
});

test('caller ID that a caller types during a hang-up is no new call', () => {
  const { call, line, modem, run, log } = emulated({ controlLines: false });
  call();
  line.hangUp({ reason: 'operator' });
  modem.fromCaller(Buffer.from('\r\nNMBR = 5550199\r\n'));
  run(30_000);
  expect(missed(log)).toEqual([]);
});

test.each([
  ['holdline stopped', ({ lac }) => lac.stop()],
  ['the modem became unavailable', ({ modem }) => modem.listener.closed('gone')],
])('a call that is ringing is recorded at once when %s', (detail, action) => {
  const rig = scripted({ line: { rings: 9 } });
  rig.say('RING');
  action(rig);
  expect(missed(rig.log)).toMatchObject([{ detail: expect.stringContaining(detail) }]);
});

test('a caller that dials a number that no LNS serves is missed', () => {
  const { modem, run, log } = emulated({
    personality: 'conexant',
    lineKind: 'dtmf',
    line: { answer: 'dtmf' },
    lac: { lns: [lnsEntry(LNS, { called: ['1*'] })] },
  });
  for (const digit of '5550100') (modem.voice.pressKey(digit), run(150));
  run(30_000);
  expect(missed(log)).toMatchObject([
    { called: '5550100', detail: expect.stringMatching(/no LNS/) },
  ]);
});

test('a reload that restarts a ringing line does not record the call as missed', (t) => {
  const config = 'lns = "192.0.2.2"\ndevices = "/dev/a"\nrings = 2\n';
  const { say, reload, run, named } = configuredBridge(t, config);
  say('/dev/a', 'RING');
  reload(`${config}init = "ATM0"`);
  for (const text of ['RING', 'RING', 'CONNECT 33600']) say('/dev/a', text);
  run(30_000);
  expect([named('connect').length, named('call-record')]).toEqual([1, []]);
});

test.for(['devices = "/dev/a"\ninit = "ATM0"', 'devices = "/dev/b"'])(
  'a missed call is still recorded after a reload to %j',
  (change, t) => {
    const config = 'lns = "192.0.2.2"\nrings = 2\n';
    const { say, reload, run, named } = configuredBridge(t, `${config}devices = "/dev/a"`);
    say('/dev/a', 'RING');
    reload(config + change);
    run(30_000);
    expect(named('call-record')).toMatchObject([{ line: '/dev/a', reason: 'missed' }]);
  },
);

test('the metrics count a missed call, and name a line that is down', async (t) => {
  const config = 'lns = "192.0.2.2"\ndevices = ["/dev/a", "/dev/b"]\nrings = 2';
  const { bridge, observers, say, modem, run } = configuredBridge(t, config);
  const metrics = new Metrics(observers.context.counters, () => bridge.status());
  observers.add((event) => metrics.onEvent(event));
  const samples = async () =>
    (await metrics.registry.metrics()).match(/^holdline_(?:problems|line_up|calls.*missed).*/gm);
  say('/dev/a', 'RING');
  modem('/dev/b').replies['ATE0V1Q0'] = null;
  modem('/dev/b').listener.closed('the device went away');
  run(30_000);
  expect(await samples()).toEqual([
    'holdline_calls_total{outcome="missed"} 1',
    'holdline_line_up{line="/dev/a"} 1',
    'holdline_line_up{line="/dev/b"} 0',
    'holdline_problems 1',
  ]);
  expect(bridge.status().problems).toMatchObject([{ code: 'line-down', line: '/dev/b' }]);
  delete modem('/dev/b').replies['ATE0V1Q0'];
  run(30_000);
  expect((await samples()).slice(2)).toEqual([
    'holdline_line_up{line="/dev/b"} 1',
    'holdline_problems 0',
  ]);
});

test('a bridge whose glob matches no device has a problem', (t) => {
  const { bridge, reload } = configuredBridge(t, 'lns = "192.0.2.2"\ndevices = "/dev/none*"');
  expect(bridge.status().problems).toMatchObject([{ code: 'no-device' }]);
  reload('lns = "192.0.2.2"\ndevices = "/dev/a"');
  expect(bridge.status().problems).toEqual([]);
});
