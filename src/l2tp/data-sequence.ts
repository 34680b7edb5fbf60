import { nextSequence, sequenceLead } from './packet.js';

/** So many late packets in a row mean that the peer has started counting afresh. */
const RESYNC_AFTER = 16;

/** Sequence numbers on one session's data channel (RFC 2661 section 5.4). */
export class DataSequence {
  sending = false;
  private nextNs = 0;
  private expectedNs: number | undefined;
  private lateInARow = 0;

  /** A LAC numbers its packets exactly when the LNS does. */
  constructor(private readonly followsPeer: boolean) {}

  nextToSend(): number | undefined {
    if (!this.sending) return undefined;
    const ns = this.nextNs;
    this.nextNs = nextSequence(ns);
    return ns;
  }

  /** PPP copes with loss but not with reordering, so late packets and duplicates are refused. */
  accept(ns: number | undefined): boolean {
    if (ns !== undefined) {
      const late = sequenceLead(ns, this.expectedNs ?? ns) < 0;
      if (late && ++this.lateInARow < RESYNC_AFTER) return false;
      this.lateInARow = 0;
      this.expectedNs = nextSequence(ns);
    }
    if (this.followsPeer) this.sending = ns !== undefined;
    return true;
  }
}
