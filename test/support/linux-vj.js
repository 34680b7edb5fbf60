import { expect } from 'vitest';
import { VjDecompressor } from '../../src/ppp/vj/decompressor.ts';
import { VjCompressor } from '../../src/ppp/vj/compressor.ts';

/**
 * `frames` are those that Linux's compressor made, with a protocol field of one byte, and `packets`
 * are what Linux's decompressor made of them.
 */
export function expectLikeLinux(frames, packets) {
  const [reader, writer] = [new VjDecompressor(), new VjCompressor()];
  const inHex = (all) => all.map((bytes) => bytes?.toString('hex'));
  const read = frames.map((frame) => reader.decompress(frame));
  expect(inHex(read.map((each) => each?.frame.subarray(1)))).toEqual(inHex(packets));
  expect(inHex(read.map(({ frame, vj }) => writer.compress(frame, vj)))).toEqual(inHex(frames));
  // Check that the sample has bulk data and acknowledgements, with and without a slot number.
  const masks = frames.filter((frame) => frame[0] === 0x2d).map((frame) => frame[1]);
  expect(masks.map((mask) => mask & 0x0f)).toEqual(expect.arrayContaining([0x0f, 0x04]));
  expect(new Set(masks.map((mask) => mask & 0x40))).toEqual(new Set([0, 0x40]));
}
