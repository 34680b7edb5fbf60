import { checksum } from '../core/checksum.js';
import { MIN_HEADER_BYTES } from './ip.js';
import { ADDRESS_AND_CONTROL, Protocol } from './lcp.js';

const VERSION_AND_LENGTH = 0x45;
const TTL = 64;

export interface Ipv4Header {
  from: Buffer;
  to: Buffer;
  protocol: number;
  id?: number;
  /** The 16 bits that hold the flags and the fragment offset. */
  fragment?: number;
}

/** Builds a PPP frame with an IPv4 packet (RFC 791). */
export function buildIpv4Frame(
  { from, to, protocol, id = 0, fragment = 0 }: Ipv4Header,
  payload: Buffer,
): Buffer {
  const header = Buffer.alloc(MIN_HEADER_BYTES.ipv4);
  header[0] = VERSION_AND_LENGTH;
  header.writeUInt16BE(header.length + payload.length, 2);
  header.writeUInt16BE(id, 4);
  header.writeUInt16BE(fragment, 6);
  header.set([TTL, protocol, 0, 0, ...from, ...to], 8);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([ADDRESS_AND_CONTROL, Buffer.of(0, Protocol.ipv4), header, payload]);
}
