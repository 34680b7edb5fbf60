/** Reads the IP header fields that the send queue needs from a PPP frame. */
import { headerLength, Protocol, protocolOf } from './lcp.js';

export const TCP = 6;
export const UDP = 17;
export const MIN_HEADER_BYTES = { ipv4: 20, ipv6: 40, tcp: 20 };

/** The IPv6 extension headers that give their own length: hop-by-hop, routing and destination. */
const IPV6_OPTION_HEADERS = [0, 43, 60];
const IPV6_FRAGMENT_HEADER = 44;

export interface IpPacket {
  /** The source address and then the destination address. */
  addresses: Buffer;
  /** The transport protocol. */
  protocol: number;
  /** What follows the IP headers. In a fragment, only the first has the transport header. */
  payload: Buffer;
  /** Undefined unless the packet is a fragment. `id` is the same in all fragments of a datagram. */
  fragment: { id: number; isFirst: boolean } | undefined;
}

export const ipv4HeaderBytes = (bytes: Buffer, at = 0): number => 4 * (bytes.readUInt8(at) & 0xf);

export const tcpHeaderBytes = (bytes: Buffer, at: number): number =>
  4 * (bytes.readUInt8(at + 12) >> 4);

function parseIpv4(packet: Buffer): IpPacket | undefined {
  if (packet.length < MIN_HEADER_BYTES.ipv4 || packet.readUInt8(0) >> 4 !== 4) return undefined;
  const [headerBytes, length] = [ipv4HeaderBytes(packet), packet.readUInt16BE(2)];
  if (headerBytes < MIN_HEADER_BYTES.ipv4 || length > packet.length) return undefined;
  const field = packet.readUInt16BE(6);
  const [moreFragments, offset] = [field & 0x2000, field & 0x1fff];
  return {
    addresses: packet.subarray(12, 20),
    protocol: packet.readUInt8(9),
    payload: packet.subarray(headerBytes, length),
    fragment:
      moreFragments || offset ? { id: packet.readUInt16BE(4), isFirst: offset === 0 } : undefined,
  };
}

function parseIpv6(packet: Buffer): IpPacket | undefined {
  if (packet.length < MIN_HEADER_BYTES.ipv6 || packet.readUInt8(0) >> 4 !== 6) return undefined;
  let protocol = packet.readUInt8(6);
  let payload = packet.subarray(MIN_HEADER_BYTES.ipv6);
  let fragment: IpPacket['fragment'];
  while (payload.length >= 8 && fragment?.isFirst !== false) {
    const isFragment = protocol === IPV6_FRAGMENT_HEADER;
    if (!isFragment && !IPV6_OPTION_HEADERS.includes(protocol)) break;
    if (isFragment) {
      fragment = { id: payload.readUInt32BE(4), isFirst: payload.readUInt16BE(2) < 8 };
    }
    protocol = payload.readUInt8(0);
    payload = payload.subarray(isFragment ? 8 : 8 * (1 + payload.readUInt8(1)));
  }
  return { addresses: packet.subarray(8, MIN_HEADER_BYTES.ipv6), protocol, payload, fragment };
}

/** Returns undefined if the frame is not IPv4 or IPv6, or if its header is malformed. */
export function parseIp(frame: Buffer): IpPacket | undefined {
  const protocol = protocolOf(frame);
  if (protocol === Protocol.ipv4) return parseIpv4(frame.subarray(headerLength(frame)));
  return protocol === Protocol.ipv6 ? parseIpv6(frame.subarray(headerLength(frame))) : undefined;
}
