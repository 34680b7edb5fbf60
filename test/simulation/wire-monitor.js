import { readPacket } from '../support/wire.js';

const isAfter = (a, b) => ((a - b) << 16) >> 16 > 0;

/** Decodes the packets with the tests' own decoder, and fails on an MDMST that RFC 3573 forbids. */
export class WireMonitor {
  /** The tunnels, by the ID that the LAC assigned and by the ID that the LNS assigned. */
  byLacId = new Map();
  byLnsId = new Map();

  constructor(secret, check, count) {
    Object.assign(this, { secret, check, count });
  }

  /**
   * Allows a tunnel's sequence numbers to jump close to the wrap. Returns false the second time.
   */
  allowSequenceJump(lnsId) {
    const tunnel = this.byLnsId.get(lnsId);
    if (tunnel.jumped) return false;
    Object.assign(tunnel, { jumped: true, lastNs: 0xff00 });
    tunnel.cdnNs.forEach((_, session) => tunnel.cdnNs.set(session, 0xff00));
    return true;
  }

  fromLns(bytes) {
    const packet = readPacket(bytes, this.secret);
    if (
      packet.name === 'SCCRP' &&
      this.byLnsId.get(packet.get(9).readUInt16BE())?.lacId !== packet.tunnel
    ) {
      const vendor = packet.avps.find(
        ({ vendor, type }) => (vendor === 0 && type === 53) || (vendor === 529 && type === 2),
      )?.vendor;
      const tunnel = {
        vendor,
        lacId: packet.tunnel,
        lastNs: 0,
        connected: new Set(),
        cdnNs: new Map(),
      };
      this.byLacId.set(packet.tunnel, tunnel);
      this.byLnsId.set(packet.get(9).readUInt16BE(), tunnel);
    }
    if (packet.name === 'CDN') {
      this.byLacId.get(packet.tunnel)?.cdnNs.set(packet.get(14).readUInt16BE(), packet.ns);
    }
  }

  fromLac(bytes) {
    const { name, tunnel: id, session, ns, nr, avps } = readPacket(bytes, this.secret);
    const tunnel = this.byLnsId.get(id);
    // Skip retransmissions: a message with a sequence number must be repeated in any case.
    if (!tunnel || name === 'ZLB' || !isAfter(ns, tunnel.lastNs)) return;
    if (ns < tunnel.lastNs) this.count('sequence wraps');
    tunnel.lastNs = ns;
    if (name === 'ICCN' || name === 'OCCN') tunnel.connected.add(session);
    if (name === 'CDN') tunnel.connected.delete(session);
    if (name !== 'MDMST') return;
    this.count('MDMST sent');
    this.check(
      tunnel.vendor === avps[0].vendor,
      'MDMST without the capability, or in the wrong form',
    );
    this.check(tunnel.connected.has(session), "MDMST before ICCN or OCCN, or after the LAC's CDN");
    this.check(
      !tunnel.cdnNs.has(session) || !isAfter(nr, tunnel.cdnNs.get(session)),
      "MDMST after the LNS's CDN",
    );
  }
}
