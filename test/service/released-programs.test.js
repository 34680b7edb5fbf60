// Event handlers that worked with an earlier release, and must keep their effect. Each expected
// result is what that release gave with the same handler.
import { describe, expect, test } from 'vitest';
import { EventDispatcher } from '../../src/service/library/event-dispatcher.ts';
import { LAC_METHODS } from '../../src/service/library/start.ts';
import { configuredBridge } from '../support/configured-bridge.js';

const LNS = 'lns = "192.0.2.2"\n';
const ONE_LINE = `${LNS}devices = "/dev/a"\n`;

/** A bridge wrapped as `startLac` wraps it. `handlers` has a function for each event name. */
function runProgram(t, handlers, config = ONE_LINE) {
  const rig = configuredBridge(t, config);
  const onEvent = (event) => handlers[event.event]?.(lac, event);
  const dispatcher = new EventDispatcher(onEvent, (action) => rig.world.clock.after(0, action));
  const lac = dispatcher.wrap(rig.bridge, LAC_METHODS);
  rig.observers.follow(dispatcher.enqueue, false);
  rig.observers.context.deferUntilEventsDelivered = dispatcher.deferUntilEventsDelivered;
  const answers = (device = '/dev/a') =>
    rig.modem(device).commands.filter((command) => command === 'ATA').length;
  return { ...rig, lac, answers };
}

describe('a program written for 45a2b6a', () => {
  test.for([
    ['drain()', (lac) => lac.drain()],
    ['drain(line)', (lac, { line }) => lac.drain(line)],
    ['reopenLogs() and then drain()', (lac) => (lac.reopenLogs(), lac.drain())],
  ])('leaves the call unanswered with %s at `ring`', ([, ring], t) => {
    const { say, answers, named } = runProgram(t, { ring });
    say('/dev/a', 'RING');
    expect([answers(), named('ring').length, named('answer')]).toEqual([0, 1, []]);
  });

  test('leaves the call unanswered with stop() at `ring`', (t) => {
    const { say, answers } = runProgram(t, { ring: (lac) => void lac.stop() });
    say('/dev/a', 'RING');
    expect(answers()).toBe(0);
  });

  test('sees the line ringing at `ring`, and the line then answers', (t) => {
    const states = [];
    const ring = (lac) => states.push(lac.status().lines[0].state);
    const { say, answers } = runProgram(t, { ring });
    say('/dev/a', 'RING');
    expect([states, answers()]).toEqual([['ringing'], 1]);
  });

  test('answers only the other line with drain(line) at `ring`', (t) => {
    const ring = (lac, { line }) => line === '/dev/a' && lac.drain(line);
    const config = `${LNS}devices = ["/dev/a", "/dev/b"]`;
    const { modem, run, answers } = runProgram(t, { ring }, config);
    for (const device of ['/dev/a', '/dev/b']) modem(device).say('RING');
    run();
    expect([answers('/dev/a'), answers('/dev/b')]).toEqual([0, 1]);
  });

  test('leaves a call that rang during set-up unanswered with drain() at `line-ready`', (t) => {
    const { call, modem, run, answers } = runProgram(t, { 'line-ready': (lac) => lac.drain() });
    call('/dev/a');
    modem('/dev/a').say('NO CARRIER', 'RING');
    run(5000);
    expect(answers()).toBe(1);
  });

  test('keeps an `answer = "always"` line on hook with drain() at `line-ready`', (t) => {
    const handlers = { 'line-ready': (lac) => lac.drain() };
    const { say, run, answers, lines } = runProgram(t, handlers, `${ONE_LINE}answer = "always"`);
    say('/dev/a', 'CONNECT 33600');
    say('/dev/a', 'NO CARRIER');
    run(10_000);
    expect([answers(), lines()]).toEqual([1, { '/dev/a': 'idle, draining' }]);
  });

  test('leaves a call that waited for the LNS unanswered with drain() at `tunnel-up`', (t) => {
    const { peer, say, run, answers, named } = runProgram(t, { 'tunnel-up': (lac) => lac.drain() });
    peer.stop(6);
    run();
    say('/dev/a', 'RING');
    run(2000);
    expect([named('tunnel-up').length, answers()]).toEqual([2, 0]);
  });
});

describe('a program written for 272a364', () => {
  test('ends the call with hangup(line) at `ring`', (t) => {
    const { say, named } = runProgram(t, { ring: (lac, { line }) => lac.hangup(line) });
    say('/dev/a', 'RING');
    expect(named('hangup')).toMatchObject([{ reason: 'operator' }]);
  });

  test.for(['answer', 'hold', 'resume'])('gets no error from %s(line) at `ring`', (method, t) => {
    const { call, lines, answers } = runProgram(t, { ring: (lac, { line }) => lac[method](line) });
    call('/dev/a');
    expect([answers(), lines()]).toEqual([1, { '/dev/a': 'online' }]);
  });

  test('gets an error from hangup(line) at `line-ready`, when there is no call', (t) => {
    const errors = [];
    function hangUp(lac, { line }) {
      try {
        lac.hangup(line);
      } catch ({ code }) {
        errors.push(code);
      }
    }
    const rig = runProgram(t, { 'line-ready': hangUp }, `${ONE_LINE}answer = "always"`);
    rig.say('/dev/a', 'CONNECT 33600');
    rig.hangUp('/dev/a');
    expect(errors).toEqual(['line-state']);
  });
});
