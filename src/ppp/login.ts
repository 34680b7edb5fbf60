/** The packets of PAP (RFC 1334) and CHAP (RFC 1994), whose form MS-CHAP shares. */
import type { LoginProtocol } from '../core/events.js';
import { parseControl, Protocol, protocolOf } from './lcp.js';

/** All that PAP has room for. */
const MAX_NAME_BYTES = 255;

export const PapCode = { request: 1, ack: 2, nak: 3 } as const;
const ChapCode = { response: 2, success: 3, failure: 4 } as const;

/** It holds no password and no response. */
export type LoginPacket = { protocol: LoginProtocol; id: number } & (
  { kind: 'offer'; name: string } | { kind: 'success' | 'failure' }
);

/** Neither RFC names a character set. Old Windows sends its code page, which is no valid UTF-8. */
function decodeName(bytes: Buffer): string {
  const name = bytes.subarray(0, MAX_NAME_BYTES);
  const text = name.toString('utf8');
  return text.includes('\ufffd') ? name.toString('latin1') : text;
}

/** The field that its first byte counts, and the rest. */
function splitCounted(data: Buffer): [Buffer, Buffer] | [] {
  const end = 1 + (data[0] ?? Infinity);
  return end <= data.length ? [data.subarray(1, end), data.subarray(end)] : [];
}

/** Undefined for other protocols, for a challenge, and for a packet whose lengths are wrong. */
export function parseLogin(frame: Buffer): LoginPacket | undefined {
  const number = protocolOf(frame);
  const isPap = number === Protocol.pap;
  const packet = isPap || number === Protocol.chap ? parseControl(frame) : undefined;
  if (!packet) return undefined;
  const { code, id, data } = packet;
  const protocol = isPap ? 'pap' : 'chap';
  if (code === (isPap ? PapCode.ack : ChapCode.success)) return { protocol, id, kind: 'success' };
  if (code === (isPap ? PapCode.nak : ChapCode.failure)) return { protocol, id, kind: 'failure' };
  if (code !== (isPap ? PapCode.request : ChapCode.response)) return undefined;
  // PAP has the name before the password, and CHAP has it after the response.
  const name = splitCounted(data)[isPap ? 0 : 1];
  return name && { protocol, id, kind: 'offer', name: decodeName(name) };
}
