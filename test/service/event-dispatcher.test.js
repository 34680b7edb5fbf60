import { expect, test } from 'vitest';
import { Cleanup } from '../../src/service/common/cleanup.ts';
import { EventDispatcher } from '../../src/service/library/event-dispatcher.ts';
import { LAC_METHODS } from '../../src/service/library/start.ts';
import { configuredBridge } from '../support/configured-bridge.js';

/** A bridge wrapped as the library wraps it. `deferred` holds what would run as microtasks. */
function wrappedBridge(t, onEvent) {
  const rig = configuredBridge(t, 'lns = "192.0.2.2"\ndevices = "/dev/a"');
  const [received, deferred] = [[], []];
  const recordEvent = (event) => (received.push(event.event), onEvent?.(event, lac));
  const dispatcher = new EventDispatcher(recordEvent, (action) => deferred.push(action));
  const lac = dispatcher.wrap(rig.bridge, LAC_METHODS);
  rig.observers.follow(dispatcher.enqueue, false);
  const runDeferred = () => deferred.splice(0).forEach((action) => action());
  return { ...rig, lac, received, runDeferred };
}

test('the events that a method emits are delivered before it returns', (t) => {
  const { lac, received, call, runDeferred } = wrappedBridge(t);
  call('/dev/a');
  runDeferred();
  lac.hold('/dev/a');
  expect(received.slice(-2)).toEqual(['hold', 'mdmst']);
});

test.for([
  ['ring', 'answer'],
  ['connect', 'hangup'],
  ['connect', 'hold'],
])('in the %s handler, %s does not throw if the call has since ended', ([name, method], t) => {
  const { lac, received, call, say, run, runDeferred } = wrappedBridge(
    t,
    ({ event, line }, lac) => {
      if (event === name) lac[method](line);
    },
  );
  call('/dev/a');
  say('/dev/a', 'NO CARRIER');
  runDeferred();
  run(10_000);
  runDeferred();
  expect(received).toContain('call-record');
  expect(() => lac.hangup('/dev/a')).toThrow('has no call');
});

test('an exception in a handler is rethrown later, and no call or event is lost', (t) => {
  const { lac, received, call, runDeferred } = wrappedBridge(t, ({ event }) => {
    if (event === 'connect') throw new Error('a bug');
  });
  call('/dev/a');
  runDeferred();
  expect([received.at(-1), lac.status().lines[0].state]).toEqual(['session-up', 'online']);
  expect(runDeferred).toThrow('a bug');
});

test('a failed cleanup step is reported, and the other steps still run', async () => {
  const [cleanup, done] = [new Cleanup(), []];
  cleanup.defer(() => done.push('last'));
  cleanup.defer(() => Promise.reject(new Error('slow')));
  cleanup.defer(() => null.close());
  cleanup.defer(() => done.push('first'));
  await expect(cleanup.run()).rejects.toMatchObject({
    code: 'failed',
    message: expect.stringMatching(/'close'.*slow/),
  });
  expect(done).toEqual(['first', 'last']);
});
