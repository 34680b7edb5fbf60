import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeData, TelnetParser } from '../../src/io/remote/telnet.ts';
import { hex } from '../support/wire.js';

/** Returns the parser's output for these chunks, with adjacent data merged. */
function parse(reads) {
  const found = [];
  const parser = new TelnetParser({
    data(bytes) {
      if (typeof found.at(-1) === 'string') found[found.length - 1] += bytes.toString('hex');
      else found.push(bytes.toString('hex'));
    },
    negotiation: (verb, option) => found.push([verb, option]),
    subnegotiation: (bytes) => found.push({ sub: bytes.toString('hex') }),
  });
  for (const read of reads) parser.push(Buffer.from(read));
  return found;
}

const byte = fc.oneof(fc.constantFrom(255, 255, 250, 240, 251, 253, 44, 13, 0), fc.nat(255));
const reads = fc.array(fc.array(byte, { maxLength: 40 }), { maxLength: 20 });

test.each([
  ['7e ffff 03 0d00 7e', ['7eff030d007e']],
  ['41 fffd2c 42 fffbff', ['41', [253, 44], '42', [251, 255]]],
  ['41 fff1 fff9 fff0 42', ['4142']],
  ['fffa 2c6b ffff fff0 41', [{ sub: '2c6bff' }, '41']],
  ['fffa 2c6b90 fffd00 41', [[253, 0], '41']],
])('%s is parsed as %j', (bytes, expected) => {
  expect(parse([hex(bytes)])).toEqual(expected);
});

test('any data is unchanged after escaping and parsing', () => {
  fc.assert(
    fc.property(reads, (pieces) => {
      const parsed = parse(pieces.map((piece) => escapeData(Buffer.from(piece))));
      expect(parsed.join('')).toBe(Buffer.from(pieces.flat()).toString('hex'));
    }),
  );
});

test('the result of parsing does not depend on how the input is split into chunks', () => {
  fc.assert(
    fc.property(reads, (pieces) => void expect(parse(pieces)).toEqual(parse([pieces.flat()]))),
  );
});

test('a very long subnegotiation is truncated to 256 bytes', () => {
  const [{ sub }, after] = parse([hex('fffa'), Buffer.alloc(1_000_000), hex('fff0 41')]);
  expect([sub.length / 2, after]).toEqual([256, '41']);
});
