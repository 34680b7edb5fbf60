import type { HoldStatus } from './avp-values.js';
import type { Avps } from './avps.js';
import type { Message } from './messages.js';
import type { Session } from './session.js';

/**
 * With this many reports unsent for one call, no more are queued. The latest state is reported when
 * the queue has room again.
 */
const MAX_UNSENT_REPORTS = 256;

export const ONLINE: HoldStatus = { held: false, timeoutCode: 0 };

/** Returns whether the peer's SCCRQ or SCCRP allows MDMST (RFC 3573 section 2.2). */
export const supportsMdmst = (peer: Avps): boolean =>
  peer.modemOnHoldCapable ?? peer.vendor529HoldCapable ?? false;

const buildMdmst = (peer: Avps, status: HoldStatus): Message =>
  peer.modemOnHoldCapable
    ? { type: 'MDMST', avps: { modemOnHoldStatus: status } }
    : { type: 'MDMST-529', avps: { vendor529HoldStatus: status } };

/** Reports changes of one modem's hold state to the LNS. No other code sends MDMST. */
export class HoldReporter {
  private reported = ONLINE;
  private unsent = 0;

  constructor(
    private readonly session: Session,
    private readonly getStatus: () => HoldStatus,
    private readonly onReport: (status: HoldStatus, bytes: Buffer) => void,
  ) {}

  /** Call this when the modem's hold state changes, and when the session is established. */
  update(): void {
    const peer = this.session.tunnel.peerAvps;
    const status = this.getStatus();
    if (!supportsMdmst(peer)) return;
    if (this.session.state !== 'established') return;
    if (status.held === this.reported.held) return;
    if (this.unsent >= MAX_UNSENT_REPORTS) return;

    this.reported = status;
    this.unsent++;
    const bytes = this.session.send(buildMdmst(peer, status), () => {
      this.unsent--;
      this.update();
    });
    this.onReport(status, bytes);
  }
}
