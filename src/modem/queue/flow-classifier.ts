import { LruMap } from '../../core/lru-map.js';
import { TCP, UDP, type IpPacket } from '../../ppp/ip.js';

/** The number of queues, as a power of two. It limits the memory that a port scan can use. */
const BUCKET_BITS = 10;
/** The number of fragmented datagrams that are remembered. Their fragments arrive close together. */
const MAX_DATAGRAMS = 64;

const FNV_PRIME = 0x01000193;

/** Continues an FNV-1a hash over the first `length` bytes. */
function hash(seed: number, bytes: Buffer, length = bytes.length): number {
  let value = seed;
  for (let at = 0; at < length; at++) value = Math.imul(value ^ (bytes[at] ?? 0), FNV_PRIME);
  return value;
}

/** Multiplies by the golden ratio and keeps the top bits, so that every bit of `value` counts. */
const bucketOf = (value: number): number => Math.imul(value, 0x9e3779b1) >>> (32 - BUCKET_BITS);

/**
 * Assigns each frame to a queue by a hash of its addresses, protocol and ports (RFC 8290 section
 * 4.1.1). Two flows may share a queue, but a flow always has the same one, and so keeps its order.
 */
export class FlowClassifier {
  /** The queue of each recent datagram, because only its first fragment has the ports. */
  private readonly datagrams = new LruMap<string, number>(MAX_DATAGRAMS);

  /** `packet` is undefined if the frame is not IP. Such frames are one flow for each protocol. */
  classify(pppProtocol: number, packet: IpPacket | undefined): number {
    if (!packet) return bucketOf(pppProtocol);
    const { addresses, protocol, payload, fragment } = packet;
    const hostsHash = hash(0, addresses);
    const hasPorts = (protocol === TCP || protocol === UDP) && fragment?.isFirst !== false;
    const bucket = bucketOf(hash(hostsHash ^ protocol, payload, hasPorts ? 4 : 0));
    if (!fragment) return bucket;
    const datagram = `${hostsHash} ${fragment.id}`;
    if (!fragment.isFirst) return this.datagrams.get(datagram) ?? bucket;
    this.datagrams.set(datagram, bucket);
    return bucket;
  }
}
