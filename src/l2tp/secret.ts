/** The two uses of the shared secret: tunnel authentication and hidden AVPs. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { uint16 } from './avp-values.js';
import { MESSAGES } from './messages.js';

const BLOCK = 16;

const md5 = (...parts: Buffer[]): Buffer => createHash('md5').update(Buffer.concat(parts)).digest();

/**
 * Computes a CHAP response whose identifier is the type of the message that carries the response
 * (RFC 2661 section 4.4.3).
 */
export const challengeResponse = (type: 'SCCRP' | 'SCCCN', secret: Buffer, challenge: Buffer) =>
  md5(Buffer.from([MESSAGES[type].code]), secret, challenge);

export const sameDigest = (a: Buffer, b: Buffer): boolean =>
  a.length === b.length && timingSafeEqual(a, b);

export interface HidingKey {
  attribute: number;
  secret: Buffer;
  vector: Buffer;
}

/**
 * XORs `input` with the masks of RFC 2661 section 4.3. Each mask after the first is derived from
 * the previous block of ciphertext.
 */
function applyMask(input: Buffer, inputIs: 'plain' | 'hidden', key: HidingKey): Buffer {
  const output = Buffer.alloc(input.length);
  const hidden = inputIs === 'hidden' ? input : output;
  for (let start = 0; start < input.length; start += BLOCK) {
    const mask =
      start === 0
        ? md5(uint16.write(key.attribute), key.secret, key.vector)
        : md5(key.secret, hidden.subarray(start - BLOCK, start));
    input.subarray(start, start + BLOCK).forEach((byte, i) => {
      output[start + i] = byte ^ mask.readUInt8(i);
    });
  }
  return output;
}

/**
 * Hides an AVP value. The value is padded to whole blocks, which conceals its length, and which
 * satisfies l2tpns: it rejects a hidden value shorter than 8 bytes.
 */
export function hide(value: Buffer, key: HidingKey, random: (length: number) => Buffer): Buffer {
  const padding = random(-(value.length + 2) & (BLOCK - 1));
  return applyMask(Buffer.concat([uint16.write(value.length), value, padding]), 'plain', key);
}

/**
 * Recovers a hidden AVP value. Returns undefined if the embedded length is impossible, which is
 * nearly always the case with a wrong secret.
 */
export function reveal(hidden: Buffer, key: HidingKey): Buffer | undefined {
  if (hidden.length < 2) return undefined;
  const plain = applyMask(hidden, 'hidden', key);
  const end = 2 + plain.readUInt16BE(0);
  return end <= plain.length ? plain.subarray(2, end) : undefined;
}
