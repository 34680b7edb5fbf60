// L2TP and HDLC written a second time, from the RFCs and with none of the product's code, so that
// the tests do not check holdline against itself.
import { createHash } from 'node:crypto';

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const latin = (text) => Buffer.from(text, 'latin1');
export const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? latin(part) : part)));
export function u16(...values) {
  const bytes = Buffer.allocUnsafe(2 * values.length);
  values.forEach((value, index) => bytes.writeUInt16BE(value & 0xffff, 2 * index));
  return bytes;
}
export const u32 = (value) => u16(value >>> 16, value);
export const md5 = (...parts) =>
  createHash('md5')
    .update(join(...parts))
    .digest();

// prettier-ignore
export const TYPES = {
  SCCRQ: 1, SCCRP: 2, SCCCN: 3, StopCCN: 4, HELLO: 6, OCRQ: 7, OCRP: 8, OCCN: 9, ICRQ: 10, ICRP: 11,
  ICCN: 12, CDN: 14, WEN: 15, SLI: 16, MDMST: 17,
};

export function avp(type, value = '', { bits = 0x8000, vendor = 0 } = {}) {
  return join(u16(bits | (6 + value.length), vendor, type), value);
}

export const optionalAvp = (type, value = '', vendor = 0) => avp(type, value, { bits: 0, vendor });
export const typeAvp = (name) => avp(0, u16(TYPES[name]), { bits: name === 'MDMST' ? 0 : 0x8000 });

export const controlPacket = ({ tunnel = 0, session = 0, ns = 0, nr = 0 }, body = '') =>
  join(u16(0xc802, 12 + body.length, tunnel, session, ns, nr), body);

/** RFC 2661 section 4.3, in either direction. */
export function mask(type, secret, vector, input, inputIsHidden) {
  const output = Buffer.alloc(input.length);
  let block = md5(u16(type), secret, vector);
  for (let i = 0; i < input.length; i++) {
    if (i > 0 && i % 16 === 0) {
      block = md5(secret, (inputIsHidden ? input : output).subarray(i - 16, i));
    }
    output[i] = input[i] ^ block[i % 16];
  }
  return output;
}

export const hiddenAvp = (type, value, secret, vector, bits = 0x4000) =>
  avp(type, mask(type, secret, vector, join(u16(value.length), value), false), { bits });

/** Decodes a packet. `get(type)` returns the value of an AVP, after unhiding it if necessary. */
export function readPacket(bytes, secret) {
  const flags = bytes.readUInt16BE(0);
  if (!(flags & 0x8000)) {
    const ns = flags & 0x0800 ? bytes.readUInt16BE(6) : undefined;
    return {
      name: 'data',
      session: bytes.readUInt16BE(4),
      ns,
      frame: bytes.subarray(ns === undefined ? 6 : 10),
    };
  }
  const [tunnel, session, ns, nr] = [4, 6, 8, 10].map((at) => bytes.readUInt16BE(at));
  const avps = [];
  for (let at = 12; at < bytes.length; at += bytes.readUInt16BE(at) & 0x3ff) {
    const [head, vendor, type] = [0, 2, 4].map((offset) => bytes.readUInt16BE(at + offset));
    avps.push({
      bits: head & 0xfc00,
      vendor,
      type,
      value: bytes.subarray(at + 6, at + (head & 0x3ff)),
    });
  }
  const find = (type) => avps.find((item) => item.type === type && item.vendor === 0);
  const get = (type) => {
    const item = find(type);
    if (!(item?.bits & 0x4000)) return item?.value;
    const plain = mask(type, secret, find(36).value, item.value, true);
    return plain.subarray(2, 2 + plain.readUInt16BE(0));
  };
  const code = avps[0]?.value.readUInt16BE(0);
  const known =
    avps[0]?.vendor === 529 ? 'MDMST' : Object.keys(TYPES).find((key) => TYPES[key] === code);
  return {
    name: known ?? 'ZLB',
    tunnel,
    session,
    ns,
    nr,
    avps,
    find,
    get,
    body: bytes.subarray(12),
  };
}

function fcs(bytes) {
  let value = 0xffff;
  for (const byte of bytes) {
    value ^= byte;
    for (let bit = 0; bit < 8; bit++) value = (value >> 1) ^ (value & 1 ? 0x8408 : 0);
  }
  return value ^ 0xffff;
}

/**
 * Encodes a frame. With `escapeControls` off, text in the payload appears unchanged on the line.
 */
export function hdlc(frame, escapeControls = false) {
  const check = fcs(frame);
  const line = [0x7e];
  for (const byte of [...frame, check & 0xff, check >> 8]) {
    const escaped = byte === 0x7e || byte === 0x7d || (escapeControls && byte < 0x20);
    if (escaped) line.push(0x7d, byte ^ 0x20);
    else line.push(byte);
  }
  return Buffer.from([...line, 0x7e]);
}

/** Returns the frames in `bytes` that have a valid FCS. */
export function unhdlc(bytes) {
  return bytes
    .toString('latin1')
    .split('~')
    .map((raw) =>
      latin(raw.replace(/}(.)/gs, (_, char) => String.fromCharCode(char.charCodeAt(0) ^ 0x20))),
    )
    .filter(
      (frame) =>
        frame.length >= 4 && fcs(frame.subarray(0, -2)) === frame.readUInt16LE(frame.length - 2),
    )
    .map((frame) => frame.subarray(0, -2));
}

export const ip = (payload) => join(hex('ff03 0021'), payload);
export const lcp = (code, id, data = '') =>
  join(hex('ff03 c021'), Buffer.from([code, id]), u16(4 + data.length), data);
