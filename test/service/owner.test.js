import { expect, test } from 'vitest';
import { Cleanup } from '../../src/service/common/cleanup.ts';
import { Owner } from '../../src/service/library/owner.ts';
import { LAC_METHODS } from '../../src/service/library/start.ts';
import { station } from '../support/station.js';

/** A bridge wrapped as the library wraps it. `deferred` holds what would run as microtasks. */
function owned(t, onEvent) {
  const rig = station(t, 'lns = "192.0.2.2"\ndevices = "/dev/a"');
  const [heard, later] = [[], []];
  const hear = (event) => (heard.push(event.event), onEvent?.(event, lac));
  const owner = new Owner(hear, (action) => later.push(action));
  const lac = owner.take(rig.bridge, LAC_METHODS);
  rig.observers.follow(owner.tell, false);
  const settle = () => later.splice(0).forEach((action) => action());
  return { ...rig, lac, heard, settle };
}

test('the events that a method emits are delivered before it returns', (t) => {
  const { lac, heard, call, settle } = owned(t);
  call('/dev/a');
  settle();
  lac.hold('/dev/a');
  expect(heard.slice(-2)).toEqual(['hold', 'mdmst']);
});

test.for([
  ['ring', 'answer'],
  ['connect', 'hangup'],
  ['connect', 'hold'],
])('in the %s handler, %s does not throw if the call has since ended', ([name, method], t) => {
  const { lac, heard, call, say, run, settle } = owned(t, ({ event, line }, lac) => {
    if (event === name) lac[method](line);
  });
  call('/dev/a');
  say('/dev/a', 'NO CARRIER');
  settle();
  run(10_000);
  settle();
  expect(heard).toContain('call-record');
  expect(() => lac.hangup('/dev/a')).toThrow('has no call');
});

test('an exception in a handler is rethrown later, and no call or event is lost', (t) => {
  const { lac, heard, call, settle } = owned(t, ({ event }) => {
    if (event === 'connect') throw new Error('a bug');
  });
  call('/dev/a');
  settle();
  expect([heard.at(-1), lac.status().lines[0].state]).toEqual(['session-up', 'online']);
  expect(settle).toThrow('a bug');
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
