import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { Channel } from '../../src/l2tp/channel.ts';

function createChannel(window) {
  const clock = new VirtualClock();
  const observed = { sent: [], delivered: [], timedOutAt: undefined };
  const subject = new Channel(clock, 5, {
    transmit: ({ ns, nr, body }) =>
      observed.sent.push({ at: clock.now(), ns, nr, zlb: body.length === 0 }),
    deliver: (message) => observed.delivered.push(message),
    onRetransmit: () => undefined,
    onTimeout: () => (observed.timedOutAt = clock.now()),
  });
  subject.setPeerWindow(window);
  const queue = (count) =>
    Array.from({ length: count }, () => subject.send({ sessionId: 0, body: Buffer.from('x') }));
  /** Acknowledges each message of the last burst separately, and returns the next burst's size. */
  const roundTrip = () => {
    for (const { ns } of observed.sent.splice(0)) subject.receive(0, (ns + 1) & 0xffff);
    return observed.sent.length;
  };
  return { clock, subject, observed, queue, roundTrip };
}

test('a message is retransmitted after 1, 2, 4, 8 and 8 s, and times out at 31 s', () => {
  const { clock, observed, queue } = createChannel();
  queue(1);
  clock.advance(60_000);
  expect(observed.sent.map(({ at }) => at / 1000)).toEqual([0, 1, 3, 7, 15, 23]);
  expect([observed.timedOutAt, clock.pending]).toEqual([31_000, 0]);
});

test('from the second retransmission on, a message that others wait behind is sent twice', () => {
  const { clock, observed, queue } = createChannel();
  queue(2);
  clock.advance(60_000);
  expect(observed.sent.map(({ at }) => at / 1000)).toEqual([0, 1, 3, 3, 7, 7, 15, 15, 23, 23]);
  expect([observed.sent.every(({ ns }) => ns === 0), observed.timedOutAt]).toEqual([true, 31_000]);
});

test('a retransmission carries the current Nr', () => {
  const { clock, subject, observed, queue } = createChannel();
  queue(1);
  subject.receive(0, 0, 'a');
  clock.advance(1000);
  expect(observed.sent.at(-1)).toMatchObject({ ns: 0, nr: 1, zlb: false });
});

test.each([
  [undefined, [2, 4, 4, 4]],
  [1, [1, 1, 1, 1]],
  [0, [1, 1, 1, 1]],
  [10, [2, 4, 8, 10]],
  [300, [2, 4, 8, 16]],
])(
  'with a peer window of %s, slow start doubles the burst size up to the window',
  (window, bursts) => {
    const { queue, roundTrip } = createChannel(window);
    queue(100);
    expect(bursts.map(roundTrip)).toEqual(bursts);
  },
);

test('after a timeout the window doubles up to half its old size, then grows by one per round trip', () => {
  const { clock, observed, queue, roundTrip } = createChannel(8);
  queue(100);
  expect([1, 2, 3].map(roundTrip)).toEqual([2, 4, 8]);
  observed.sent.length = 0;
  clock.advance(1000);
  expect(observed.sent).toHaveLength(1);
  expect([1, 2, 3, 4].map(roundTrip)).toEqual([2, 4, 5, 6]);
});

test('messages are delivered once and in order, and a duplicate is acknowledged again', () => {
  const { subject, observed } = createChannel();
  for (const ns of [1, 2, 0, 0, 1]) subject.receive(ns, 0, `m${ns}`);
  expect(observed.delivered).toEqual(['m0', 'm1', 'm2']);
  expect(observed.sent.map(({ nr }) => nr)).toEqual([0, 0, 3, 3, 3]);
});

test('a ZLB carries the Ns that the peer expects, not that of a message still queued', () => {
  const { subject, observed, queue } = createChannel(1);
  queue(3);
  subject.receive(0, 0, 'a');
  expect(observed.sent.at(-1)).toMatchObject({ zlb: true, ns: 1 });
});

test('an Nr for messages that were never sent acknowledges nothing', () => {
  const { subject, queue } = createChannel();
  queue(3);
  subject.receive(0, 2);
  expect(subject.backlog).toBe(3);
});

test('Ns and Nr wrap around after 65535', () => {
  const { subject, observed, queue } = createChannel();
  for (let count = 0; count < 65_540; count++) {
    queue(1);
    subject.receive(count & 0xffff, (count + 1) & 0xffff, count);
  }
  expect([subject.backlog, observed.delivered.length]).toEqual([0, 65_540]);
  expect(observed.sent.at(-1)).toMatchObject({ ns: 4, nr: 4 });
});
