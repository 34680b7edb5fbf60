// The behaviour of real LNSs, measured or read from their source: see docs/lns.md. Their response
// to an MDMST that they did not advertise is left out, because the wire monitor forbids sending
// one.
import { avp, join, readPacket, u16, u32 } from '../support/wire.js';

/**
 * - `cdnToZero`: what a CDN to session 0 does to the tunnel, and after how long.
 * - `emptyMs`: when it closes an empty tunnel; with `onlyAfterCall`, not before its first call.
 * - `silentMs`: when it drops a caller that answers no echo.
 * - `strictZlb`: it ignores a ZLB whose Ns is not the one that it expects.
 * - `noSecret`: it answers no challenge.
 */
export const MAKES = {
  holdline: {},
  xl2tpd: { cdnToZero: { silently: true, afterMs: 0 }, silentMs: 120_000, strictZlb: true },
  l2tpns: { silentMs: 240_000, strictZlb: true },
  'accel-ppp': { cdnToZero: { ignores: true }, emptyMs: 0, onlyAfterCall: true, silentMs: 120_000 },
  SoftEther: { noSecret: true },
  mpd5: { cdnToZero: { afterMs: 60_000 }, emptyMs: 10_000, silentMs: 40_000 },
  npppd: { cdnToZero: { afterMs: 0 }, emptyMs: 16_000 },
  Cisco: { emptyMs: 1000 },
};

/** Rewrites an LNS's packets with a random choice of the encodings that RFC 2661 allows. */
export class PacketRewriter {
  ns = 0;

  constructor(random) {
    const has = () => random.chance(0.25);
    Object.assign(this, { otherPort: has(), oddValues: has(), noAddressField: has() });
    Object.assign(this, { hasLength: has(), hasSequence: has(), hasPriority: has() });
    this.offset = has() ? random.between(0, 9) : undefined;
  }

  rewrite(packet) {
    if (!(packet[0] & 0x80)) return this.rewriteData(packet);
    return this.oddValues ? this.rewriteControl(packet) : packet;
  }

  rewriteData(packet) {
    const { hasLength, hasSequence, hasPriority, offset } = this;
    const frame = packet.subarray(6);
    const rest = join(
      packet.subarray(2, 6),
      hasSequence ? u16(this.ns++, 0) : '',
      offset === undefined ? '' : join(u16(offset), Buffer.alloc(offset)),
      this.noAddressField ? frame.subarray(2) : frame,
    );
    const bits = [
      hasLength && 0x4000,
      hasSequence && 0x0800,
      offset >= 0 && 0x0200,
      hasPriority && 0x0100,
    ];
    const flags = bits.reduce((all, bit) => all | bit, 2);
    return join(u16(flags), hasLength ? u16(4 + rest.length) : '', rest);
  }

  /** Uses a two-byte Result Code, Framing Capabilities 0, and a Receive Window Size of 300. */
  rewriteControl(packet) {
    const avps = readPacket(packet).avps.map(({ type, value, bits, vendor }) => {
      const odd = vendor === 0 && { 1: value.subarray(0, 2), 3: u32(0), 10: u16(300) }[type];
      return avp(type, odd || value, { bits, vendor });
    });
    const rest = join(packet.subarray(4, 12), ...avps);
    return join(packet.subarray(0, 2), u16(4 + rest.length), rest);
  }
}
