/**
 * An ICMP echo request in two IP fragments. The LNS can answer it only if it has processed both, so
 * the reply to the second shows what became of the first, even if that was sent during a hold.
 */
import { checksum } from '../core/checksum.js';
import { ipv4HeaderBytes, MIN_HEADER_BYTES } from '../ppp/ip.js';
import { buildIpv4Frame, type Ipv4Header } from '../ppp/ipv4-frame.js';
import { headerLength, Protocol, protocolOf } from '../ppp/lcp.js';

const ICMP = 1;
const IcmpType = { echoReply: 0, echoRequest: 8 };
const FRAGMENT_BYTES = 64;
const MORE_FRAGMENTS = 0x2000;

/** Returns the two frames. `id` is both the IP identification and the echo's identifier. */
export function buildSplitPing(
  addresses: Pick<Ipv4Header, 'from' | 'to'>,
  id: number,
): [Buffer, Buffer] {
  const icmp = Buffer.alloc(2 * FRAGMENT_BYTES);
  icmp[0] = IcmpType.echoRequest;
  icmp.writeUInt16BE(id, 4);
  icmp.writeUInt16BE(checksum(icmp), 2);
  const header = { ...addresses, protocol: ICMP, id };
  return [
    buildIpv4Frame({ ...header, fragment: MORE_FRAGMENTS }, icmp.subarray(0, FRAGMENT_BYTES)),
    buildIpv4Frame({ ...header, fragment: FRAGMENT_BYTES / 8 }, icmp.subarray(FRAGMENT_BYTES)),
  ];
}

/** Returns the identifier of an ICMP echo reply, or undefined for any other frame. */
export function pingReplyId(frame: Buffer): number | undefined {
  if (protocolOf(frame) !== Protocol.ipv4) return undefined;
  const packet = frame.subarray(headerLength(frame));
  if (packet.length < MIN_HEADER_BYTES.ipv4 || packet[9] !== ICMP) return undefined;
  const icmp = packet.subarray(ipv4HeaderBytes(packet));
  return icmp.length >= 8 && icmp[0] === IcmpType.echoReply ? icmp.readUInt16BE(4) : undefined;
}
