import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ReadScheduler } from '../../src/io/read-scheduler.ts';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'performance'] });
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Simulates an event loop. Each iteration takes 1 ms, and reads every port that is not paused. */
function loop(portCount) {
  const nap = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
  const scheduler = new ReadScheduler({ naps: true });
  const ports = Array.from({ length: portCount }, () => {
    const port = { reads: 0, resting: false, resume: () => (port.resting = false) };
    return port;
  });
  const turns = (count, datagrams) => {
    for (let turn = 0; turn < count; turn++) {
      for (const port of ports.filter(({ resting }) => !resting)) {
        port.reads++;
        port.resting = scheduler.afterSerialRead(port, 500);
      }
      for (let datagram = 0; datagram < datagrams; datagram++) scheduler.afterDatagram();
      vi.advanceTimersByTime(1);
    }
  };
  const shedShare = () =>
    Array.from({ length: 1000 }, scheduler.sheds).filter(Boolean).length / 1000;
  return { ports, nap, turns, shedShare };
}

test('with a few busy lines, no port is paused and the loop never sleeps', () => {
  const { ports, nap, turns, shedShare } = loop(10);
  turns(1000, 5);
  expect([ports.every(({ reads }) => reads === 1000), nap.mock.calls, shedShare()]).toEqual([
    true,
    [],
    0,
  ]);
});

test('with many busy lines and no UDP backlog, the loop sleeps and no frame is dropped', () => {
  const { nap, turns, shedShare } = loop(100);
  turns(1000, 5);
  expect([nap.mock.calls.length > 0, shedShare()]).toEqual([true, 0]);
});

test('during a UDP backlog the loop never sleeps, drops frames and still reads every port; then drops stop', () => {
  const { ports, nap, turns, shedShare } = loop(100);
  turns(300, 5);
  nap.mockClear();
  turns(2000, 32);
  for (const port of ports) port.reads = 0;
  turns(1000, 32);
  expect([nap.mock.calls, shedShare() > 0.5]).toEqual([[], true]);
  expect(ports.filter(({ reads }) => reads === 0 || reads > 3)).toEqual([]);
  turns(1000, 5);
  expect(shedShare()).toBe(0);
});
