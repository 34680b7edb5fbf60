import { nextSequence, sequenceDiff } from './packet.js';

/** This many consecutive late packets mean that the peer has restarted its sequence numbers. */
const RESYNC_AFTER = 16;

/** Sequence numbers on one session's data channel (RFC 2661 section 5.4). */
export class DataSequence {
  sending = false;
  private nextNs = 0;
  private expectedNs: number | undefined;
  private lateInARow = 0;

  /** `followsPeer` is true at a LAC, which sends sequence numbers exactly when the LNS does. */
  constructor(private readonly followsPeer: boolean) {}

  nextToSend(): number | undefined {
    if (!this.sending) return undefined;
    const ns = this.nextNs;
    this.nextNs = nextSequence(ns);
    return ns;
  }

  /**
   * Returns false for a late or duplicate packet, because PPP tolerates loss but not reordering.
   */
  accept(ns: number | undefined): boolean {
    if (ns !== undefined) {
      const late = sequenceDiff(ns, this.expectedNs ?? ns) < 0;
      if (late && ++this.lateInARow < RESYNC_AFTER) return false;
      this.lateInARow = 0;
      this.expectedNs = nextSequence(ns);
    }
    if (this.followsPeer) this.sending = ns !== undefined;
    return true;
  }
}
