import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeMessage, describeAvps, encodeMessage } from '../../src/l2tp/codec.ts';
import { decodePacket, encodeControl, encodeData, sequenceDiff } from '../../src/l2tp/packet.ts';
import { seeded } from '../support/random.js';
import {
  avp,
  controlPacket,
  hex,
  hiddenAvp,
  join,
  latin,
  optionalAvp,
  readPacket,
  typeAvp,
  u16,
} from '../support/wire.js';

const secret = latin('secret');
const hiding = { secret, random: seeded(1).bytes };
const word = fc.nat(0xffff);
const bytes = fc.uint8Array({ minLength: 1 }).map(Buffer.from);
const mdmst = (held, timeoutCode) => ({
  type: 'MDMST',
  avps: { modemOnHoldStatus: { held, timeoutCode } },
});

describe('RFC 3573 on the wire', () => {
  test('a hold with code 5 has M=0 on both AVPs, length 8, and no reserved bit', () => {
    expect(encodeMessage(mdmst(true, 5))).toEqual(hex('0008 0000 0000 0011  0008 0000 0036 8005'));
  });

  test('a resume has timeout bits 0', () => {
    expect(encodeMessage(mdmst(false, 5))).toEqual(hex('0008 0000 0000 0011  0008 0000 0036 0000'));
  });

  test('AVP 53 has M=0, length 6 and no value', () => {
    expect(
      encodeMessage({ type: 'SCCRP', avps: { modemOnHoldCapable: true } }).subarray(8),
    ).toEqual(hex('0006 0000 0035'));
  });

  test.each([
    ['fff5', true, 5],
    ['7ff5', false, 0],
  ])('reserved bits, and the timeout of a resume, are ignored: %s', (value, held, timeoutCode) => {
    const { avps } = decodeMessage(hex(`0008 0000 0000 0011  0008 0000 0036 ${value}`));
    expect(avps.modemOnHoldStatus).toEqual({ held, timeoutCode });
  });
});

describe('hidden AVPs', () => {
  const number = fc.string({ unit: fc.constantFrom(...'0123456789'), maxLength: 100, size: 'max' });

  test('are encoded as in RFC 2661 section 4.3, padded, after a Random Vector AVP', () => {
    fc.assert(
      fc.property(number, (callingNumber) => {
        const body = encodeMessage({ type: 'ICRQ', avps: { callingNumber } }, hiding);
        const packet = readPacket(controlPacket({}, body), secret);
        expect(packet.avps.map(({ type, bits }) => [type, bits])).toEqual([
          [0, 0x8000],
          [36, 0x8000],
          [22, 0xc000],
        ]);
        expect(packet.find(22).value.length % 16).toBe(0);
        expect(packet.get(22).toString()).toBe(callingNumber);
      }),
    );
  });

  test('are decoded with the nearest preceding Random Vector AVP', () => {
    fc.assert(
      fc.property(number, bytes, bytes, (text, first, second) => {
        const [calling, called] = [
          hiddenAvp(22, text, secret, first),
          hiddenAvp(21, text, secret, second),
        ];
        const { avps } = decodeMessage(
          join(typeAvp('HELLO'), avp(36, first), calling, avp(36, second), called),
          secret,
        );
        expect([avps.callingNumber, avps.calledNumber]).toEqual([text, text]);
      }),
    );
  });

  test.each([
    [undefined, 'no secret is set'],
    [latin('other'), 'different secrets'],
  ])('that cannot be decoded cause a violation that gives the reason', (key, why) => {
    const body = join(typeAvp('ICRP'), avp(36, 'rv'), hiddenAvp(14, u16(1), secret, 'rv', 0xc000));
    expect(decodeMessage(body, key).violation.message).toContain(why);
  });
});

describe('the header', () => {
  test.each([
    ['no optional fields', '0002 0001 0002 ff03'],
    ['a Length field, and extra bytes beyond that length', '4002 000a 0001 0002 ff03 dead'],
    ['sequence numbers and priority', '0902 0001 0002 0007 0000 ff03'],
    ['an offset of 0', '0202 0001 0002 0000 ff03'],
    [
      'all optional fields, an offset of 3 and reserved bits',
      '7ff2 0013 0001 0002 0007 0000 0003 aabbcc ff03',
    ],
  ])('of a data message may have %s', (_, packet) => {
    expect(decodePacket(hex(packet))).toMatchObject({
      kind: 'data',
      tunnelId: 1,
      sessionId: 2,
      frame: hex('ff03'),
    });
  });

  test.each([
    ['version 3', 'c803 000c 0001 0000 0000 0000'],
    ['a length past the end', 'c802 000d 0001 0000 0000 0000'],
    ['a length shorter than the header', 'c802 0004 0001 0000 0000 0000'],
    ['a control message without sequence numbers', 'c002 0008 0001 0000'],
    ['an offset past the end', '0202 0001 0002 0009 ff03'],
  ])('is malformed with %s', (_, packet) => {
    expect(decodePacket(hex(packet)).kind).toBe('malformed');
  });

  test('is encoded as in RFC 2661 section 3.1', () => {
    fc.assert(
      fc.property(word, word, word, word, bytes, (tunnelId, sessionId, ns, nr, body) => {
        expect(encodeControl({ tunnelId, sessionId, ns, nr, body })).toEqual(
          controlPacket({ tunnel: tunnelId, session: sessionId, ns, nr }, body),
        );
        expect(encodeData(tunnelId, sessionId, body)).toEqual(
          join(u16(2, tunnelId, sessionId), body),
        );
        expect(encodeData(tunnelId, sessionId, body, ns)).toEqual(
          join(u16(0x0802, tunnelId, sessionId, ns, 0), body),
        );
      }),
    );
  });

  test('after Ns 15, the numbers 0 to 15 and 32784 to 65535 count as old (section 5.8)', () => {
    expect([0, 15, 16, 32783, 32784, 65535].map((ns) => sequenceDiff(ns, 16) < 0)).toEqual([
      true,
      true,
      false,
      false,
      true,
      true,
    ]);
  });
});

test('an AVP is identified by both its vendor and its attribute number', () => {
  const { avps, violation } = decodeMessage(
    join(typeAvp('HELLO'), optionalAvp(53, '', 9), optionalAvp(2, '', 529)),
  );
  expect([avps, violation]).toEqual([{ vendor529HoldCapable: true }, undefined]);
});

test('a trace shows AVPs 53 and 54, and never a challenge or its response', () => {
  const body = join(
    typeAvp('HELLO'),
    optionalAvp(53),
    optionalAvp(54, hex('8005')),
    avp(11, 'abc'),
  );
  expect(describeAvps(decodeMessage(body))).toEqual([
    'modemOnHoldCapable(53)=yes',
    'modemOnHoldStatus(54)=H=1 timeout=5 (1m)',
    'challenge(11)=(3 bytes)',
  ]);
});

test('fuzz: no packet and no list of AVPs makes the decoder throw', () => {
  const avps = fc
    .tuple(
      fc.nat(56),
      fc.uint8Array({ maxLength: 30 }),
      fc.constantFrom(0, 0x4000, 0x8000, 0xc000, 0x8400),
    )
    .map(([type, value, bits]) => avp(type, Buffer.from(value), { bits }));
  fc.assert(
    fc.property(
      word,
      bytes,
      fc.nat(18),
      fc.array(avps),
      fc.nat(3),
      (flags, noise, code, list, cut) => {
        expect(decodePacket(join(u16((flags & 0xfff0) | 2), noise)).kind).toBeOneOf([
          'data',
          'control',
          'malformed',
        ]);
        const body = join(avp(0, u16(code)), ...list);
        const message = decodeMessage(body.subarray(0, body.length - cut), secret);
        expect(message.kind).toBe(cut === 0 ? 'message' : 'malformed');
        if (cut === 0) expect(describeAvps(message).length).toBeLessThanOrEqual(list.length);
      },
    ),
    { numRuns: 2000 },
  );
});
