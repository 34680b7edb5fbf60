// Packets of PAP (RFC 1334), CHAP (RFC 1994) and IPCP (RFC 1332).
import { hex, join, u16 } from './wire.js';

const packetOf =
  (protocol) =>
  (code, id, data = '') =>
    join(hex('ff03'), hex(protocol), Buffer.of(code, id), u16(4 + data.length), data);

export const [pap, chap, ipcp] = ['c023', 'c223', '8021'].map(packetOf);

const counted = (field) => join(Buffer.of(field.length), field);

export const papRequest = (id, name, password) =>
  pap(1, id, join(counted(name), counted(password)));

export const chapResponse = (id, name, value = Buffer.alloc(16)) =>
  chap(2, id, join(counted(value), name));

/** Returns ASCII text as a 7-bit terminal sends it. */
export const withParity = (text, parity) =>
  Buffer.from(text).map((byte) => {
    const ones = byte.toString(2).replaceAll('0', '').length;
    const bit = { even: ones % 2, odd: 1 - (ones % 2), mark: 1, none: 0 }[parity];
    return byte | (bit << 7);
  });
