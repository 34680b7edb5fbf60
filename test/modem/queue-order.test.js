// Property tests of the queue toward the modem: it may drop frames, but never changes their meaning.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { SendQueue } from '../../src/modem/queue/send-queue.ts';
import { ACK, FIN, packet, tcp, udp } from '../support/packets.js';
import { control, ipv6, noise } from '../support/queued-call.js';
import { seeded } from '../support/random.js';
import { compressor, decompressor } from '../support/vj.js';
import { hex, ip, join, u16, u32 } from '../support/wire.js';

/**
 * Adds the frames to a queue, and takes frames out at random moments in between. Returns the frames
 * that came out, after checking that every other frame was counted as dropped.
 */
function pass(frames, random, takeChance) {
  const [sent, drops] = [[], []];
  const queue = new SendQueue(new VirtualClock(), 'flows', {
    shortLimitBytes: () => 3930,
    ackDelayBytes: () => 0,
    isAway: () => false,
    onDropped: (reason) => drops.push(reason),
  });
  for (const frame of frames) {
    queue.add(frame);
    while (queue.length > 0 && random.chance(takeChance)) sent.push(queue.shift());
  }
  while (queue.length > 0) sent.push(queue.shift());
  expect(sent.length + drops.length).toBe(frames.length);
  return { sent, drops };
}

/** Each test frame ends with its flow and its place in the input. */
const tag = (flow, index) => join(u32(flow), u32(index));
const flowOf = (frame) => frame.readUInt32BE(frame.length - 8);
const indexOf = (frame) => frame.readUInt32BE(frame.length - 4);

function countReordered(frames) {
  const latest = new Map();
  return frames.filter((frame) => {
    const isLate = indexOf(frame) <= (latest.get(flowOf(frame)) ?? -1);
    latest.set(flowOf(frame), indexOf(frame));
    return isLate;
  }).length;
}

const takeChances = fc.constantFrom(0, 0.2, 0.45);

/** The forms in which one connection's packets can arrive. Each returns one or more frames. */
const FORMS = {
  udp: (port, data) => [ip(udp({ port, data: data() }))],
  fragments: (port, data, id) => [
    ip(packet(17, join(u16(53, port, 32, 0), data()), { id, fragment: 0x2000 })),
    ip(packet(17, data(), { id, fragment: 3 })),
  ],
  udp6: (port, data) => [ipv6(udp({ port, data: data(), version: 6 }))],
  fragments6: (port, data, id) => [
    ipv6(packet(44, join(u16(0x1100, 1, 0, id, 53, port, 32, 0), data()), { version: 6 })),
    ipv6(packet(44, join(u16(0x1100, 24, 0, id), data()), { version: 6 })),
  ],
  tcp: (port, data, seq) => [ip(tcp({ port, seq, data: data() }))],
  fullHeader: (_, data) => [join(hex('ff03 0061'), data())],
  compressedTcp: (_, data) => [join(hex('ff03 0063'), data())],
};

test.each([
  [['udp']],
  [['udp', 'fragments']],
  [['udp6', 'fragments6']],
  [['tcp', 'fullHeader', 'compressedTcp']],
])('each flow keeps its order, at any number of flows: %s', (forms) => {
  const flowCounts = fc.constantFrom(1, 3, 40, 1100, 3000);
  fc.assert(
    fc.property(fc.nat(), flowCounts, takeChances, (seed, flowCount, takeChance) => {
      const random = seeded(seed);
      const frames = [];
      for (let index = 0; index < Math.min(200 + 3 * flowCount, 4000);) {
        const flow = random.between(1, flowCount);
        const padding = noise.subarray(0, flowCount < 100 ? random.pick([0, 500, 1400]) : 0);
        frames.push(
          ...FORMS[random.pick(forms)](flow, () => join(padding, tag(flow, index++)), index),
        );
      }
      expect(countReordered(pass(frames, random, takeChance).sent)).toBe(0);
    }),
    { numRuns: 20 },
  );
});

/** IPCP's compression option (RFC 1332 section 4.1), or no option if the caller refuses VJ. */
const vjOption = ({ slots, mayOmitSlot }) =>
  slots === 0 ? '' : join(hex('0206 002d'), Buffer.of(slots - 1, +mayOmitSlot));

const agreements = fc.record({ slots: fc.constantFrom(0, 3, 16), mayOmitSlot: fc.boolean() });

/** Returns the LNS's frames for one agreement: IPCP's negotiation, and then TCP in several flows. */
function period(agreement, number, random, sequences) {
  // This sender ignores the agreement. Frames that the tunnel has delayed look the same.
  const compress = compressor();
  const frames = [control('8021', 1, number), control('8021', 2, number, vjOption(agreement))];
  for (let count = random.between(0, 40); count > 0; count--) {
    const port = random.between(1, 20) % 2 ? 1 : random.between(1, 20);
    const seq = sequences.get(port) ?? 1;
    const data = join(noise.subarray(0, random.pick([0, 500])), u32(number), tag(port, seq));
    sequences.set(port, seq + data.length);
    const isLast = random.chance(0.05);
    const segment = tcp({ port, seq, data, flags: isLast ? ACK | FIN : ACK });
    frames.push(isLast ? ip(segment) : compress(segment));
  }
  return frames;
}

test('across renegotiations of IPCP, flows keep their order and VJ obeys the last agreement', () => {
  const periods = fc.array(agreements, { minLength: 2, maxLength: 4 });
  fc.assert(
    fc.property(fc.nat(), periods, takeChances, (seed, agreed, takeChance) => {
      const [random, sequences] = [seeded(seed), new Map()];
      const frames = agreed.flatMap((each, number) => period(each, number, random, sequences));
      const { sent, drops } = pass(frames, random, takeChance);
      let [number, decompress] = [];
      const packets = sent.flatMap((frame) => {
        if (frame[2] === 0x80) return (([number, decompress] = [frame[5], decompressor()]), []);
        const { slots, mayOmitSlot } = agreed[number];
        const namesSlot = frame[3] === 0x2f || (frame[4] & 0x40) > 0;
        if (frame[3] !== 0x21) {
          expect(namesSlot ? frame[frame[3] === 0x2f ? 13 : 5] : 0).toBeLessThan(slots);
        }
        if (frame[3] === 0x2d && !mayOmitSlot) expect(namesSlot).toBe(true);
        const plain = decompress(frame);
        expect(plain?.readUInt32BE(plain.length - 12)).toBe(number);
        return [plain];
      });
      expect([countReordered(packets), drops.filter((why) => why !== 'queue-full')]).toEqual([
        0,
        [],
      ]);
    }),
    { numRuns: 100 },
  );
});
