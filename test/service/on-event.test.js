// Tests which events run the program of --on-event, and its limits, on the virtual clock.
import { expect, test } from 'vitest';
import { emit } from '../../src/core/context.ts';
import { startEventProgram } from '../../src/service/common/on-event.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { ipcp } from '../support/logins.js';
import { hex } from '../support/wire.js';

const CONFIG = 'lns = "192.0.2.2"\ndevices = "/dev/a"\n';
const WITH_PROGRAM = `${CONFIG}on-event = "/bin/true 'two words'"\n`;

/** `behave` gets each run's `done` callback. By default the program succeeds at once. */
function bridgeWithProgram(t, config = WITH_PROGRAM, behave = (done) => done()) {
  const rig = configuredBridge(t, config);
  const runs = [];
  startEventProgram(rig.bridge, (run, done) => {
    const entry = { ...run, event: JSON.parse(run.input), killed: false };
    runs.push(entry);
    rig.world.clock.after(1, () => behave(done));
    return () => (entry.killed = true);
  });
  const problems = () => rig.bridge.status().problems.map(({ message }) => message);
  return { ...rig, runs, problems, names: () => runs.map(({ event }) => event.event) };
}

test('by default it runs for an address, a hold, a resume and a record, and not for the next set-up', (t) => {
  const { call, say, peer, run, hangUp, runs, names, named } = bridgeWithProgram(t);
  call('/dev/a');
  peer.sendFrame(ipcp(2, 1, hex('0306 0a090007')));
  run();
  say('/dev/a', '+PMHR: 5');
  say('/dev/a', 'CONNECT 33600');
  hangUp('/dev/a');
  expect(names()).toEqual(['ip-up', 'hold', 'resume', 'call-record']);
  expect(runs[1]).toMatchObject({
    argv: ['/bin/true', 'two words'],
    event: named('hold')[0],
    environment: { HOLDLINE_EVENT: 'hold', HOLDLINE_TEXT: '/dev/a hold: timeout 1m (code 5)' },
  });
});

test('it runs once when a line or an LNS goes down, and once when it comes back', (t) => {
  const { modem, peer, world, run, names, named } = bridgeWithProgram(t);
  const { route } = world;
  modem('/dev/a').replies['ATE0V1Q0'] = null;
  modem('/dev/a').listener.closed('the device went away');
  peer.stop(6);
  world.route = () => [];
  run(60_000);
  expect([named('line-down').length, named('tunnel-down').length]).toEqual([2, 2]);
  delete modem('/dev/a').replies['ATE0V1Q0'];
  run(60_000);
  world.route = route;
  run(60_000);
  expect(names()).toEqual(['line-down', 'tunnel-down', 'line-ready', 'tunnel-up']);
});

test('a reload changes the program and its events', (t) => {
  const { reload, call, hangUp, runs, names } = bridgeWithProgram(t, CONFIG);
  call('/dev/a');
  hangUp('/dev/a');
  const report = reload(`${CONFIG}on-event = "/bin/false"\non-event-type = ["ring", "Hangup"]`);
  expect(report).toEqual({
    changes: ['on-event: changed', 'on-event-type: changed'],
    needRestart: [],
  });
  call('/dev/a');
  hangUp('/dev/a');
  expect([names(), runs[0].argv]).toEqual([['ring', 'hangup'], ['/bin/false']]);
});

test.for([
  ['on-event = "/no/such"', /on-event: cannot find the program/],
  ['on-event-type = "line-dwon"', /did you mean "line-down"/],
])('%s is refused', ([key, message], t) => {
  expect(() => configuredBridge(t, CONFIG + key)).toThrow(message);
});

test('a program that hangs is killed after 10 s, and delays no hold report', (t) => {
  const { call, say, run, peer, runs, problems } = bridgeWithProgram(t, undefined, () => undefined);
  call('/dev/a');
  say('/dev/a', '+PMHR: 5');
  say('/dev/a', 'CONNECT 33600');
  expect([peer.named('MDMST').length, runs.length]).toEqual([2, 1]);
  run(10_000);
  expect(runs.map(({ killed }) => killed)).toEqual([true, false]);
  expect(problems()).toEqual([expect.stringContaining('/bin/true was killed after 10s')]);
});

test('a failure is a problem until a run succeeds, and its warning does not run the program', (t) => {
  let failure = 'exited with status 7';
  const config = `${WITH_PROGRAM}on-event-type = ["drain", "warning"]`;
  const { request, names, problems } = bridgeWithProgram(t, config, (done) => done(failure));
  request({ command: 'drain' });
  expect([names(), problems()]).toEqual([['drain'], [expect.stringContaining(failure)]]);
  failure = undefined;
  request({ command: 'undrain' });
  expect([names(), problems()]).toEqual([['drain', 'drain'], []]);
});

test('of more than 1,000 waiting events the oldest are dropped, with a warning', (t) => {
  const { observers, run, runs, named } = bridgeWithProgram(t);
  for (let heldSeconds = 0; heldSeconds < 1005; heldSeconds++) {
    emit(observers.context, 'a', { event: 'resume', heldSeconds });
  }
  run(5000);
  expect([runs.length, runs[0].event.heldSeconds]).toEqual([1000, 5]);
  expect(named('warning')).toMatchObject([{ message: expect.stringContaining('missed 5 of') }]);
});

test("the text of a call's record has the caller and the end", (t) => {
  const { say, call, hangUp, runs } = bridgeWithProgram(t);
  say('/dev/a', 'NMBR=5550142');
  call('/dev/a');
  hangUp('/dev/a');
  expect(runs[0].environment.HOLDLINE_TEXT).toMatch(/caller 5550142, .*; the caller hung up/);
});
