import { Code, isTermination, LCP, parseControl, parseOptions, protocolOf } from './lcp.js';

/** The LCP option that enables multilink (RFC 1990 section 5.1.1). */
const MRRU = 17;

type Layer = 'multilink' | 'compression' | 'encryption';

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
const CONTROL_BIT = 0x8000;

/**
 * Detects whether the frames to a caller must stay in order. They must when the link uses CCP (RFC
 * 1962), ECP (RFC 1968) or multilink (RFC 1990). This applies even to frames that look like plain
 * IP: a compressor sends a packet uncompressed if it would grow, but both ends still count the
 * packet and add it to their history.
 */
export class OrderingDetector {
  private readonly layers = new Set<Layer>();

  get isOrderingRequired(): boolean {
    return this.layers.size > 0;
  }

  onFrameToCaller(frame: Buffer): void {
    const protocol = protocolOf(frame);
    const layer = LAYER_BY_PROTOCOL.get(protocol & ~CONTROL_BIT);
    if (layer && protocol < CONTROL_BIT) return void this.layers.add(layer);
    const packet = layer || protocol === LCP ? parseControl(frame) : undefined;
    if (!packet) return;
    const { code, data } = packet;
    if (layer) {
      // A Configure-Ack with no options means that the two ends have agreed not to use the layer.
      if (code === Code.configureAck && data.length > 0) this.layers.add(layer);
      else if (code === Code.configureAck || isTermination(code)) this.layers.delete(layer);
    } else if (code === Code.configureAck) {
      this.layers.clear();
      if (parseOptions(data)?.some(({ type }) => type === MRRU)) this.layers.add('multilink');
    }
  }
}
