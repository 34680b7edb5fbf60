/** Reads the IP and TCP header fields that the send queue needs from a PPP frame. */
import { headerLength, Protocol, protocolOf } from './lcp.js';

export const TCP = 6;
export const UDP = 17;
export const MIN_HEADER_BYTES = { ipv4: 20, ipv6: 40, tcp: 20 };
/** The More Fragments flag and the Fragment Offset field. */
const FRAGMENT_BITS = 0x3fff;

/** The transport protocol of an IP packet, and the offsets of its fields within the frame. */
interface Layout {
  addresses: [from: number, to: number];
  protocol: number;
  /** The offset of the transport header. Undefined in any fragment, as only the first has one. */
  transportAt: number | undefined;
}

export const ipv4HeaderBytes = (bytes: Buffer, at = 0): number => 4 * (bytes.readUInt8(at) & 0xf);

export const tcpHeaderBytes = (bytes: Buffer, at: number): number =>
  4 * (bytes.readUInt8(at + 12) >> 4);

function layoutOf(frame: Buffer): Layout | undefined {
  const [protocol, at] = [protocolOf(frame), headerLength(frame)];
  const [version, length] = [(frame[at] ?? 0) >> 4, frame.length - at];
  if (protocol === Protocol.ipv6 && version === 6 && length >= MIN_HEADER_BYTES.ipv6) {
    const transportAt = at + MIN_HEADER_BYTES.ipv6;
    return { addresses: [at + 8, transportAt], protocol: frame.readUInt8(at + 6), transportAt };
  }
  if (protocol !== Protocol.ipv4 || version !== 4 || length < MIN_HEADER_BYTES.ipv4) {
    return undefined;
  }
  const headerBytes = ipv4HeaderBytes(frame, at);
  if (headerBytes < MIN_HEADER_BYTES.ipv4 || frame.readUInt16BE(at + 2) > length) return undefined;
  return {
    addresses: [at + 12, at + 20],
    protocol: frame.readUInt8(at + 9),
    transportAt: frame.readUInt16BE(at + 6) & FRAGMENT_BITS ? undefined : at + headerBytes,
  };
}

/** Computes the FNV-1a hash of a range of bytes. */
function hash(seed: number, bytes: Buffer, from: number, to: number): number {
  let value = seed;
  for (let at = from; at < to; at++) value = Math.imul(value ^ (bytes[at] ?? 0), 0x01000193);
  return value;
}

/**
 * Returns a frame's flow: a hash of the addresses, the protocol and the ports (RFC 8290 section
 * 4.1.1). Frames that are not IP have one flow for each PPP protocol.
 */
export function flowOf(frame: Buffer): number {
  const layout = layoutOf(frame);
  if (!layout) return protocolOf(frame);
  const { addresses, protocol, transportAt } = layout;
  const addressHash = hash(protocol << 16, frame, ...addresses);
  const hasPorts = transportAt !== undefined && (protocol === TCP || protocol === UDP);
  return hasPorts ? hash(addressHash, frame, transportAt, transportAt + 4) : addressHash;
}

export interface Segment {
  /** The source and destination ports, as one 32-bit number. */
  ports: number;
  sequence: number;
  data: Buffer;
}

/** Returns the frame's TCP segment, or undefined unless the frame carries TCP with a payload. */
export function segmentOf(frame: Buffer): Segment | undefined {
  const layout = layoutOf(frame);
  const at = layout?.protocol === TCP ? layout.transportAt : undefined;
  if (at === undefined || frame.length <= at + MIN_HEADER_BYTES.tcp) return undefined;
  const data = frame.subarray(at + tcpHeaderBytes(frame, at));
  if (data.length === 0) return undefined;
  return { ports: frame.readUInt32BE(at), sequence: frame.readUInt32BE(at + 4), data };
}
