import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { EventWaiters } from '../../src/service/library/event-waiters.ts';

function createWaiters(...earlier) {
  const clock = new VirtualClock();
  const waits = new EventWaiters(clock);
  let count = 0;
  const emitEvents = (...names) => names.forEach((event) => waits.onEvent({ event, nth: ++count }));
  emitEvents(...earlier);
  const nth = async (...args) => (await waits.waitFor(...args)).nth;
  return { clock, waits, emitEvents, nth };
}

test('each wait gets a different event, past or future, oldest first', async () => {
  const { clock, emitEvents, nth } = createWaiters('hold', 'resume', 'hold');
  const all = Promise.all([nth('resume'), nth('hold'), nth('hold'), nth('hold'), nth('hold')]);
  emitEvents('hold', 'resume', 'hold');
  expect(await all).toEqual([2, 1, 3, 4, 6]);
  expect(clock.pending).toBe(0);
});

test('events that one wait skips remain available to the next', async () => {
  const { emitEvents, nth } = createWaiters('hold', 'hold');
  const all = Promise.all([
    nth('hold', { past: false }),
    nth('hold', { where: (event) => event.nth > 1 }),
    nth('hold'),
  ]);
  emitEvents('hold');
  expect(await all).toEqual([3, 2, 1]);
});

test.each([1500, '1.5s', { timeout: '1500ms' }])(
  'a wait with the timeout %j rejects, and consumes no later event',
  async (limit) => {
    const { clock, emitEvents, nth } = createWaiters('ring');
    const wait = nth('hold', limit);
    clock.advance(1500);
    await expect(wait).rejects.toMatchObject({
      code: 'timeout',
      message: 'no "hold" event within 1500ms; the last event was "ring"',
    });
    emitEvents('hold');
    expect(await nth('hold')).toBe(2);
  },
);

test('stop rejects pending and later waits, unless a past event matches', async () => {
  const { clock, waits, nth } = createWaiters('hangup');
  const pending = nth('hold');
  void waits.waitFor('forgotten');
  waits.stop();
  await expect(pending).rejects.toMatchObject({ code: 'stopped' });
  await expect(nth('hold')).rejects.toMatchObject({ code: 'stopped' });
  expect([await nth('hangup'), clock.pending]).toEqual([1, 0]);
});

test('a throwing filter or an invalid timeout rejects the wait, and does not affect the service', async () => {
  const { emitEvents, nth } = createWaiters('ring');
  const where = () => JSON.parse('{');
  const waits = [nth('hold', { where }), nth('hold', 'soon')];
  emitEvents('hold');
  const reasons = (await Promise.allSettled(waits)).map(({ reason }) => reason.code ?? reason.name);
  expect(reasons).toEqual(['SyntaxError', 'usage']);
});
