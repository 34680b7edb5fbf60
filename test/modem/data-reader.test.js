// Tests how DataReader separates PPP frames from the modem's results during a call.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { DataReader } from '../../src/modem/data/data-reader.ts';
import { hdlc, hex, ip, join } from '../support/wire.js';

/**
 * Feeds `bursts` to a DataReader in chunks of the given sizes, with 3 s of silence after each
 * burst. Returns the events.
 */
function read(bursts, sizes = [Infinity]) {
  const clock = new VirtualClock();
  const events = [];
  const reader = new DataReader(clock, {
    onFrame: (frame) => events.push(Buffer.from(frame)),
    onBadFrame: () => events.push('bad'),
    onResult: ({ kind }) => events.push(kind),
  });
  for (const burst of bursts.map((item) => join(item))) {
    for (let at = 0, chunkIndex = 0; at < burst.length; chunkIndex++) {
      const size = sizes[chunkIndex % sizes.length];
      at += reader.push(burst.subarray(at, at + size));
    }
    clock.advance(3000);
  }
  return events;
}

const RESULTS = [
  '\r\n+PMHR: 5\r\n',
  '\r\nCONNECT 33600\r\n',
  '\r\nNO CARRIER\r\n',
  '\r\nRING\r\n',
  '\r\nOK\r\n',
];
const bytes = fc.uint8Array({ maxLength: 30 }).map(Buffer.from);
const hostile = fc
  .array(fc.oneof(bytes, fc.constantFrom(...RESULTS, '~', '\r', '\n', '}')))
  .map((parts) => join(...parts));
/**
 * Frames with and without compressed headers. Protocol 2D (VJ compressed TCP) can look like text.
 */
const frames = fc
  .tuple(fc.constantFrom('ff030021', '2145', '2d41'), hostile)
  .map(([header, payload]) => join(hex(header), payload));
const sizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });

test('any chunking of the serial bytes gives the same events', () => {
  const bursts = fc
    .array(
      fc.oneof(
        hostile,
        frames.map((frame) => hdlc(frame)),
      ),
    )
    .map((parts) => join(...parts));
  fc.assert(
    fc.property(fc.array(bursts, { maxLength: 4 }), sizes, (input, chunks) => {
      expect(read(input, chunks)).toEqual(read(input));
    }),
    { numRuns: 1000 },
  );
});

test('a payload is never parsed as a result, whether or not frames share their flags', () => {
  fc.assert(
    fc.property(fc.array(frames), fc.boolean(), sizes, (list, shared, chunks) => {
      expect(
        read([join(...list.map((frame) => hdlc(frame).subarray(Number(shared))))], chunks),
      ).toEqual(list);
    }),
    { numRuns: 1000 },
  );
});

test('a frame that a hold splits at any byte is reassembled, whatever newlines surround the results', () => {
  const payloads = hostile.map(ip);
  const [before, after] = [fc.constantFrom('\r\n', '\n', ''), fc.constantFrom('\r\n', '\r')];
  fc.assert(
    fc.property(payloads, fc.nat(), before, after, sizes, (frame, position, lead, end, chunks) => {
      const raw = hdlc(frame);
      const cut = position % raw.length;
      const bursts = [
        join(raw.subarray(0, cut), `${lead}+PMHR: 5${end}`),
        join(`\r\n+MRR: 300\r\n\r\nCONNECT${end}`, raw.subarray(cut)),
      ];
      expect(read(bursts, chunks)).toEqual(['hold', 'carrier', 'connect', frame]);
    }),
    { numRuns: 2000 },
  );
});

test('a frame that two holds split is reassembled', () => {
  const raw = hdlc(ip('abcdefghij'));
  const [hold, connect] = RESULTS;
  const bursts = [
    join(raw.subarray(0, 7), hold),
    join(connect, raw.subarray(7, 10), hold),
    join(connect, raw.subarray(10)),
  ];
  expect(read(bursts)).toEqual(['hold', 'connect', 'hold', 'connect', ip('abcdefghij')]);
});

test('a result after the closing flag of a damaged frame counts only if silence follows, as the flag may be noise', () => {
  expect(read([join('~\xffdamaged~', RESULTS[2], 'rest of the payload~')])).toEqual(['bad', 'bad']);
  expect(read([join('~\xffdamaged~', RESULTS[2])])).toEqual(['bad', 'no-carrier']);
});

test('NO CARRIER is detected at the end of an overlong, unterminated frame', () => {
  expect(read([join(Buffer.alloc(500_000, 0xff), RESULTS[2])], [4096, 7])).toEqual(['no-carrier']);
});

test('frames of up to 8192 bytes pass, even with every byte escaped', () => {
  const [longest, tooLong] = [8192, 8193].map((length) => Buffer.alloc(length, 0x7e));
  expect(read([join(hdlc(longest), hdlc(tooLong))])).toEqual([longest, 'bad']);
});
