import { headerLength } from './lcp.js';

const [IPV4, VJ_UNCOMPRESSED, IPV6] = [0x21, 0x2f, 0x57];
const TCP = 6;
const IPV6_HEADER_BYTES = 40;
const TCP_HEADER_BYTES = 20;

interface Segment {
  /** Both addresses. */
  hosts: Buffer;
  /** Both ports, and the sequence number. */
  place: Buffer;
  data: Buffer;
}

function split(frame: Buffer): [hosts: Buffer, tcp: Buffer] | undefined {
  const start = headerLength(frame);
  const [protocol, ip] = [frame[start - 1], frame.subarray(start)];
  if (protocol === IPV6 && ip[6] === TCP) {
    return [ip.subarray(8, IPV6_HEADER_BYTES), ip.subarray(IPV6_HEADER_BYTES)];
  }
  // VJ puts a connection number where the IP header names TCP (RFC 1144 section 3.2.1).
  if (protocol !== VJ_UNCOMPRESSED && !(protocol === IPV4 && ip[9] === TCP)) return undefined;
  return [ip.subarray(12, 20), ip.subarray(4 * ((ip[0] ?? 0) & 0xf))];
}

function readSegment(frame: Buffer): Segment | undefined {
  const [hosts, tcp] = split(frame) ?? [];
  if (!hosts || !tcp || tcp.length < TCP_HEADER_BYTES) return undefined;
  return { hosts, place: tcp.subarray(0, 8), data: tcp.subarray(4 * (tcp.readUInt8(12) >> 4)) };
}

/** A test for the earlier frames that `frame` is a TCP retransmission of, if it carries TCP data. */
export function repeatedBy(frame: Buffer): ((earlier: Buffer) => boolean) | undefined {
  const segment = readSegment(frame);
  if (!segment?.data.length) return undefined;
  return (earlier) => {
    const other = earlier.length === frame.length && readSegment(earlier);
    if (!other) return false;
    const { place, hosts, data } = segment;
    return place.equals(other.place) && hosts.equals(other.hosts) && data.equals(other.data);
  };
}
