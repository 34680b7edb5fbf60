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
function simulateLoop(portCount) {
  const sleep = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
  const scheduler = new ReadScheduler({ maySleep: true });
  const ports = Array.from({ length: portCount }, () => {
    const port = { reads: 0, paused: false, resume: () => (port.paused = false) };
    return port;
  });
  const iterate = (count, datagrams) => {
    for (let iteration = 0; iteration < count; iteration++) {
      for (const port of ports.filter(({ paused }) => !paused)) {
        port.reads++;
        port.paused = scheduler.afterSerialRead(port, 500);
      }
      for (let datagram = 0; datagram < datagrams; datagram++) scheduler.afterDatagram();
      vi.advanceTimersByTime(1);
    }
  };
  const shedShare = () =>
    Array.from({ length: 1000 }, scheduler.shouldShed).filter(Boolean).length / 1000;
  return { ports, sleep, iterate, shedShare };
}

test('with a few busy lines, no port is paused and the loop never sleeps', () => {
  const { ports, sleep, iterate, shedShare } = simulateLoop(10);
  iterate(1000, 5);
  expect([ports.every(({ reads }) => reads === 1000), sleep.mock.calls, shedShare()]).toEqual([
    true,
    [],
    0,
  ]);
});

test('with many busy lines and no UDP backlog, the loop sleeps and no frame is dropped', () => {
  const { sleep, iterate, shedShare } = simulateLoop(100);
  iterate(1000, 5);
  expect([sleep.mock.calls.length > 0, shedShare()]).toEqual([true, 0]);
});

test('during a UDP backlog the loop never sleeps, drops frames and still reads every port; then drops stop', () => {
  const { ports, sleep, iterate, shedShare } = simulateLoop(100);
  iterate(300, 5);
  sleep.mockClear();
  iterate(2000, 32);
  for (const port of ports) port.reads = 0;
  iterate(1000, 32);
  expect([sleep.mock.calls, shedShare() > 0.5]).toEqual([[], true]);
  expect(ports.filter(({ reads }) => reads === 0 || reads > 3)).toEqual([]);
  iterate(1000, 5);
  expect(shedShare()).toBe(0);
});
