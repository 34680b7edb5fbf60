import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VjDecompressor } from '../../src/ppp/vj/decompressor.ts';
import { VjCompressor } from '../../src/ppp/vj/compressor.ts';
import { expectLikeLinux } from '../support/linux-vj.js';
import { ACK, PSH, tcp, URG } from '../support/packets.js';
import { compressor, decompressor } from '../support/vj.js';
import { hex, ip, join } from '../support/wire.js';

const FIRST = { seq: 1000, ack: 5000, id: 7, data: 'a' };
const uncompressed = (packet, slot) =>
  join(hex('ff03 002f'), Buffer.from(packet).fill(slot, 9, 10));
/** Builds a COMPRESSED_TCP frame from hex text, where `cc` stands for the packet's TCP checksum. */
const compressed = (text, packet) =>
  join(
    hex('ff03 002d'),
    hex(text.replace('cc', packet.toString('hex', 36, 38))),
    packet.subarray(40),
  );

function afterFirstPacket() {
  const [ourDecompressor, ourCompressor] = [new VjDecompressor(), new VjCompressor()];
  const { frame, vj } = ourDecompressor.decompress(uncompressed(tcp(FIRST), 3));
  expect([frame, ourCompressor.compress(frame, vj)]).toEqual([
    ip(tcp(FIRST)),
    uncompressed(tcp(FIRST), 3),
  ]);
  return { ourDecompressor, ourCompressor };
}

describe('the compressed packet formats of RFC 1144 section 3.2.2', () => {
  test.each([
    ['echoed typing', '0b cc', { seq: 1001, ack: 5001 }],
    ['data in one direction', '0f cc', { seq: 1001 }],
    ['an ack delta of 15', '04 cc 0f', { ack: 5015, data: '' }],
    ['deltas of 255 and 65534', '0c cc ff 00fffe', { ack: 5255, seq: 66_534 }],
    ['a smaller window', '02 cc 00ffff', { window: 8191 }],
    ['an unchanged IP identifier', '2f cc 000000', { seq: 1001, id: 7 }],
    ['PUSH', '1f cc', { seq: 1001, flags: ACK | PSH }],
    ['an explicit slot number', '4f 03 cc', { seq: 1001 }],
  ])(
    'a packet with %s is decompressed, then recompressed to the same bytes',
    (_, text, changes) => {
      const { ourDecompressor, ourCompressor } = afterFirstPacket();
      const packet = tcp({ ...FIRST, id: 8, ...changes });
      const { frame, vj } = ourDecompressor.decompress(compressed(text, packet));
      expect([frame, ourCompressor.compress(frame, vj)]).toEqual([
        ip(packet),
        compressed(text, packet),
      ]);
    },
  );

  test('urgent data is decompressed, then sent uncompressed', () => {
    const { ourDecompressor, ourCompressor } = afterFirstPacket();
    const packet = tcp({ ...FIRST, id: 8, seq: 1001, flags: ACK | URG, urgent: 2 });
    const { frame, vj } = ourDecompressor.decompress(compressed('09 cc 02 01', packet));
    expect([frame, ourCompressor.compress(frame, vj)]).toEqual([
      ip(packet),
      uncompressed(packet, 3),
    ]);
  });

  test.each([
    ['a retransmission', { seq: 999 }],
    ['a duplicate packet', {}],
    ['a sequence number jump of 64 kB', { seq: 66_536 }],
    ['a packet of another connection', { seq: 1001, port: 9 }],
    ['a changed TTL', { seq: 1001, ttl: 9 }],
    ['a new ECN flag', { seq: 1001, flags: ACK | 0x40 }],
    ['a new TCP option', { seq: 1001, options: hex('01010101') }],
  ])('%s is sent uncompressed', (_, changes) => {
    const packet = tcp({ ...FIRST, id: 8, ...changes });
    const vj = { slot: 3, uncompressed: false, omitsSlot: true };
    expect(afterFirstPacket().ourCompressor.compress(ip(packet), vj)).toEqual(
      uncompressed(packet, 3),
    );
  });
});

test('frames recorded from Linux are decompressed and recompressed exactly as Linux did', () => {
  const rows = readFileSync(new URL('linux-vj.txt', import.meta.url), 'utf8').match(/^\w+ \w+$/gm);
  const column = (index) => rows.map((row) => hex(row.split(' ')[index]));
  expectLikeLinux(column(0), column(1));
});

test('after a lost frame, later frames are dropped until a retransmission resynchronizes the slot', () => {
  const [compress, ourDecompressor] = [compressor(), new VjDecompressor()];
  const packets = [0, 1, 2, 3, 1, 2].map((n, id) => tcp({ seq: 1 + 4 * n, id, data: `${n}...` }));
  const frames = packets.map(compress).toSpliced(1, 1);
  expect(frames.map((frame) => ourDecompressor.decompress(frame)?.frame)).toEqual([
    ip(packets[0]),
    undefined,
    undefined,
    ...packets.slice(4).map(ip),
  ]);
});

const step = fc.record({
  port: fc.integer({ min: 0, max: 5 }),
  skip: fc.constantFrom(0, 0, 0, 0, 1, 300, -50, 70_000),
  acked: fc.constantFrom(0, 0, 1, 256, 70_000),
  window: fc.constantFrom(8192, 8192, 0, 65_535),
  flags: fc.constantFrom(ACK, ACK | PSH),
  idStep: fc.constantFrom(1, 1, 0, 400),
  data: fc.string({ maxLength: 3 }),
});

function packetsOf(steps) {
  const connections = new Map();
  return steps.map(({ port, skip, acked, idStep, ...more }) => {
    const last = connections.get(port) ?? {
      seq: 2 ** 32 - 9,
      ack: 2 ** 32 - 2,
      id: 65_534,
      data: '',
    };
    const seq = last.seq + last.data.length + skip;
    connections.set(port, { ...more, port, seq, ack: last.ack + acked, id: last.id + idStep });
    return tcp(connections.get(port));
  });
}

test('packets dropped or reordered before recompression do not corrupt what the receiver gets', () => {
  const steps = fc.array(step, { minLength: 20, maxLength: 40 });
  const indexes = fc.array(fc.nat(39), { minLength: 20, maxLength: 40 });
  fc.assert(
    fc.property(steps, indexes, (steps, indexes) => {
      const [ourDecompressor, ourCompressor, decompress] = [
        new VjDecompressor(),
        new VjCompressor(),
        decompressor(),
      ];
      const packets = packetsOf(steps);
      const read = packets.map(compressor(4)).map((frame) => ourDecompressor.decompress(frame));
      expect(read.map(({ frame }) => frame)).toEqual(packets.map(ip));
      const sent = [...read, ...indexes.flatMap((index) => read[index] ?? [])];
      const got = sent.map(({ frame, vj }) => decompress(ourCompressor.compress(frame, vj)));
      expect(join(...got)).toEqual(join(...sent.map(({ frame }) => frame)));
    }),
  );
});

test('fuzz: damaged frames cause no exception, and any that decompress survive recompression', () => {
  const damage = fc.array(fc.tuple(fc.nat(19), fc.nat(50), fc.nat(255), fc.boolean()), {
    maxLength: 30,
    size: 'max',
  });
  fc.assert(
    fc.property(fc.array(step, { minLength: 20, maxLength: 20 }), damage, (steps, damage) => {
      const frames = packetsOf(steps).map(compressor(4));
      for (const [index, at, byte, truncates] of damage) {
        if (truncates) frames[index] = frames[index].subarray(0, 4 + at);
        else frames[index][4 + (at % 14 ? at : 0)] = byte;
      }
      const [ourDecompressor, ourCompressor, secondDecompressor] = [
        new VjDecompressor(),
        new VjCompressor(),
        new VjDecompressor(),
      ];
      for (const { frame, vj } of frames.flatMap(
        (each) => ourDecompressor.decompress(each) ?? [],
      )) {
        expect(
          secondDecompressor.decompress(ourCompressor.compress(frame, vj)).frame.equals(frame),
        ).toBe(true);
      }
    }),
  );
});

test('fuzz: noise causes no exception, and a valid frame after it is still decompressed', () => {
  const noise = fc.tuple(
    fc.constantFrom('2d', '2f', '2f45', '2f4f', '2d40'),
    fc.uint8Array({ maxLength: 130, size: 'max' }),
  );
  fc.assert(
    fc.property(fc.array(noise), (frames) => {
      const { ourDecompressor } = afterFirstPacket();
      for (const [start, bytes] of frames) {
        ourDecompressor.decompress(join(hex(start), Buffer.from(bytes)));
      }
      expect(ourDecompressor.decompress(uncompressed(tcp(FIRST), 3)).frame).toEqual(ip(tcp(FIRST)));
    }),
  );
});
