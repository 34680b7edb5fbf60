import {
  Code,
  isTermination,
  LCP,
  NCP_BIT,
  parseControl,
  parseOptions,
  Protocol,
  protocolOf,
  type LcpPacket,
} from './lcp.js';

/** The LCP option that enables multilink (RFC 1990 section 5.1.1). */
const MRRU = 17;

type Layer = 'multilink' | 'compression' | 'encryption' | 'encoded-ip';

/**
 * The PPP protocol numbers of each layer's datagrams, for the whole bundle and for a single link.
 */
const LAYER_BY_PROTOCOL = new Map<number, Layer>([
  [0x003d, 'multilink'],
  [0x00fd, 'compression'],
  [0x00fb, 'compression'],
  [0x0053, 'encryption'],
  [0x0055, 'encryption'],
]);

/**
 * The protocols that carry IP in a form that the bridge cannot read: ROHC (RFC 3241), IPv6 header
 * compression, PPP multiplexing (RFC 3153) and IP header compression (RFC 2509). They spread one
 * connection over several protocols, among them plain IP.
 */
// prettier-ignore
const ENCODED_IP = new Set([
  0x0003, 0x0005, 0x004f, 0x0059, 0x0061, 0x0063, 0x0065, 0x0067, 0x0069, 0x2063, 0x2065, 0x2067, 0x2069,
]);

/** A Configure-Ack with no options means that the two ends have agreed not to use the layer. */
const isAgreement = (packet: LcpPacket | undefined): boolean =>
  packet?.code === Code.configureAck && packet.data.length > 0;

/** Returns whether the frame's sender agrees to compress or encrypt its data with CCP. */
export const agreesToCcp = (frame: Buffer): boolean =>
  protocolOf(frame) === Protocol.ccp && isAgreement(parseControl(frame));

/**
 * Detects whether the frames to a caller must stay in order. They must when the link uses CCP (RFC
 * 1962), ECP (RFC 1968) or multilink (RFC 1990). This applies even to frames that look like plain
 * IP: a compressor sends a packet uncompressed if it would grow, but both ends still count the
 * packet and add it to their history. They must also stay in order once a frame of `ENCODED_IP` has
 * been seen.
 */
export class OrderingDetector {
  private readonly layers = new Set<Layer>();

  get isOrderingRequired(): boolean {
    return this.layers.size > 0;
  }

  onFrameToCaller(frame: Buffer): void {
    const protocol = protocolOf(frame);
    if (ENCODED_IP.has(protocol)) return void this.layers.add('encoded-ip');
    const layer = LAYER_BY_PROTOCOL.get(protocol & ~NCP_BIT);
    if (layer && protocol < NCP_BIT) return void this.layers.add(layer);
    const packet = layer || protocol === LCP ? parseControl(frame) : undefined;
    if (!packet) return;
    const { code, data } = packet;
    if (layer) {
      if (isAgreement(packet)) this.layers.add(layer);
      else if (code === Code.configureAck || isTermination(code)) this.layers.delete(layer);
    } else if (code === Code.configureAck) {
      this.layers.clear();
      if (parseOptions(data)?.some(({ type }) => type === MRRU)) this.layers.add('multilink');
    }
  }
}
