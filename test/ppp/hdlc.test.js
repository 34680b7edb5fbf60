import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeFrame, Deframer, encodeFrame } from '../../src/ppp/hdlc.ts';
import { streamPeer } from '../../src/ppp/ppp-peer.ts';
import { hdlc, hex, ip, join, latin, lcp, unhdlc } from '../support/wire.js';

const frames = fc.uint8Array({ minLength: 2, maxLength: 600, size: 'max' }).map(Buffer.from);
const accms = fc.integer({ min: 0, max: 0xffffffff });

test('the FCS of "123456789" is the check value of CRC-16/X-25, low byte first', () => {
  expect(encodeFrame(latin('123456789'))).toEqual(join('~123456789', hex('6e90'), '~'));
});

test('flags, escapes and control characters in the ACCM are escaped as in RFC 1662 section 4.2', () => {
  expect(encodeFrame(hex('7e 7d 03 11 13'), 0x000a0008).subarray(1, 11)).toEqual(
    hex('7d5e 7d5d 7d23 7d31 7d33'),
  );
  expect(encodeFrame(hex('03 11'), 0).subarray(1, 3)).toEqual(hex('03 11'));
});

test('an independent codec decodes our frames, and we decode its frames', () => {
  fc.assert(
    fc.property(frames, accms, fc.boolean(), (frame, accm, escapeControls) => {
      expect(unhdlc(encodeFrame(frame, accm))).toEqual([frame]);
      expect(decodeFrame(hdlc(frame, escapeControls).subarray(1, -1))).toEqual(frame);
    }),
  );
});

test('an encoded frame never contains AT, and still decodes when ACCM characters are discarded', () => {
  const texts = fc.array(fc.constantFrom('+', '+++', 'AT', 'at', 'A', 't', '\r', '\x0b', '}'), {
    minLength: 1,
  });
  fc.assert(
    fc.property(texts, fc.oneof(accms, fc.constant(0)), (parts, accm) => {
      const frame = ip(parts.join(''));
      const raw = encodeFrame(frame, accm);
      expect(raw.toString('latin1')).not.toMatch(accm === 0 ? /at|\+\+\+/i : /at/i);
      expect(decodeFrame(raw.subarray(1, -1), accm)).toEqual(frame);
    }),
  );
});

test('a frame with a flipped bit, an abort, or fewer than four bytes is rejected', () => {
  const raw = hdlc(ip('hello')).subarray(1, -1);
  expect(decodeFrame(raw.map((byte, index) => (index === 5 ? byte ^ 1 : byte)))).toBeUndefined();
  expect(decodeFrame(join(raw, '}'))).toBeUndefined();
  expect(decodeFrame(hdlc(latin('x')).subarray(1, -1))).toBeUndefined();
});

test('fuzz: after any noise the deframer finds the next frame', () => {
  fc.assert(
    fc.property(fc.array(fc.uint8Array()), frames, (noise, frame) => {
      const found = [];
      const deframer = new Deframer((item) => found.push(item));
      for (const chunk of [...noise, hdlc(frame)]) deframer.push(Buffer.from(chunk));
      expect(found.at(-1)).toEqual(frame);
    }),
  );
});

test("a caller's data cannot act as XOFF for a PPP program, even after it acknowledges an ACCM of 0", () => {
  const written = [];
  const peer = streamPeer(() => ({ write: (bytes) => written.push(bytes) > 0 }), {});
  peer.receive(lcp(2, 1, hex('0206 00000000')));
  peer.receive(ip(hex('10 11 12 13')));
  peer.setPaused(true);
  expect(written[1].toString('hex')).toContain('107d31127d33');
  expect(written[2]).toEqual(hex('13'));
});
