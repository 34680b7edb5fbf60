/** Parses PAP (RFC 1334) and CHAP (RFC 1994) packets. MS-CHAP uses CHAP's packet format. */
import type { LoginProtocol } from '../core/events.js';
import { parseControl, Protocol, protocolOf } from './lcp.js';

/** The longest name or password that PAP's one-byte length fields allow. */
export const MAX_FIELD_BYTES = 255;

export const PapCode = { request: 1, ack: 2, nak: 3 } as const;
export const ChapCode = { challenge: 1, response: 2, success: 3, failure: 4 } as const;

/** The values of LCP's Authentication-Protocol option. CHAP's algorithm 5 is MD5. */
export const LOGIN_OPTIONS = {
  pap: Buffer.from('c023', 'hex'),
  chap: Buffer.from('c22305', 'hex'),
} satisfies Record<LoginProtocol, Buffer>;

/**
 * A parsed packet, which never includes the password or the CHAP response. An `offer` is a PAP
 * Authenticate-Request or a CHAP Response.
 */
export type LoginPacket = { protocol: LoginProtocol; id: number } & (
  { kind: 'offer'; name: string; nameBytes: Buffer } | { kind: 'success' | 'failure' }
);

/**
 * Decodes a name as UTF-8, or as Latin-1 if that fails. Neither RFC specifies a character set, and
 * old versions of Windows use their code page, which is not valid UTF-8.
 */
export function decodeName(name: Buffer): string {
  const text = name.toString('utf8');
  return text.includes('\ufffd') ? name.toString('latin1') : text;
}

/** A name ends at its first NUL, because pppd authenticates only that part of it. */
function trimName(field: Buffer): Buffer {
  const end = field.indexOf(0);
  return field.subarray(0, Math.min(end < 0 ? field.length : end, MAX_FIELD_BYTES));
}

export const lengthPrefixed = (field: Buffer): Buffer =>
  Buffer.concat([Buffer.of(field.length), field]);

/** Splits `data` into a field with a one-byte length prefix and the rest. Empty if too short. */
export function splitLengthPrefixed(data: Buffer): [Buffer, Buffer] | [] {
  const end = 1 + (data[0] ?? Infinity);
  return end <= data.length ? [data.subarray(1, end), data.subarray(end)] : [];
}

/** Returns undefined for other protocols, a CHAP Challenge, or a packet with a wrong length. */
export function parseLogin(frame: Buffer): LoginPacket | undefined {
  const protocolNumber = protocolOf(frame);
  const isPap = protocolNumber === Protocol.pap;
  const packet = isPap || protocolNumber === Protocol.chap ? parseControl(frame) : undefined;
  if (!packet) return undefined;
  const { code, id, data } = packet;
  const protocol = isPap ? 'pap' : 'chap';
  if (code === (isPap ? PapCode.ack : ChapCode.success)) return { protocol, id, kind: 'success' };
  if (code === (isPap ? PapCode.nak : ChapCode.failure)) return { protocol, id, kind: 'failure' };
  if (code !== (isPap ? PapCode.request : ChapCode.response)) return undefined;
  // PAP has the name before the password, and CHAP has it after the response.
  const field = splitLengthPrefixed(data)[isPap ? 0 : 1];
  const nameBytes = field && trimName(field);
  return nameBytes && { protocol, id, kind: 'offer', name: decodeName(nameBytes), nameBytes };
}
