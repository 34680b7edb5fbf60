import { Timer } from '../../src/core/clock.ts';
import { LAC } from '../support/world.js';

const MAPPING_TIMEOUT_MS = 30_000;

/**
 * The LAC's network, behind a NAT. Only outgoing packets refresh a mapping. A new mapping has
 * another port, so the LNS no longer accepts the tunnel's packets.
 */
export class Nat {
  /** The mappings by destination host. */
  mappings = new Map();
  lastPort = 1024;

  constructor(world, onExpired) {
    Object.assign(this, { world, onExpired });
    this.resolve = world.network(LAC).resolve;
  }

  onPacket(receive) {
    this.receive = receive;
  }

  send(packet, to) {
    const mapping = this.mappings.get(to.host) ?? this.map(to.host);
    mapping.expiry.start(MAPPING_TIMEOUT_MS);
    mapping.outside.send(packet, to);
  }

  map(host) {
    const outside = this.world.network({ host: LAC.host, port: ++this.lastPort });
    outside.onPacket(this.receive);
    const expiry = new Timer(this.world.clock, () => {
      outside.onPacket(undefined);
      this.mappings.delete(host);
      this.onExpired(host);
    });
    this.mappings.set(host, { outside, expiry });
    return { outside, expiry };
  }

  close() {
    for (const { expiry } of this.mappings.values()) expiry.stop();
  }
}
