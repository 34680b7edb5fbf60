import type { Accm } from '../l2tp/avp-values.js';
import { FULL_ACCM } from '../ppp/hdlc.js';
import { LcpWatcher } from '../ppp/lcp-watcher.js';

const DEFAULT_ACCM: Accm = { send: FULL_ACCM, receive: FULL_ACCM };

/**
 * Watches a session's LCP negotiation, and sends the negotiated ACCM to the LAC in Set-Link-Info
 * (SLI) messages. Without an SLI, a LAC escapes all control characters (RFC 2661 sections 4.4.6 and
 * 6.14).
 */
export class LinkInfoReporter {
  /** The LCP options that the caller and the LNS have each requested. */
  readonly caller = new LcpWatcher();
  readonly lns = new LcpWatcher();
  private reportedAccm = DEFAULT_ACCM;

  constructor(private readonly sendSli: (accm: Accm) => void) {}

  onFrameFromCaller(frame: Buffer): void {
    this.caller.onSentByPeer(frame);
    this.lns.onSentToPeer(frame);
    this.reportIfChanged();
  }

  /**
   * Calls `send`, and sends any SLI in the right order relative to the frame. A LAC may apply the
   * ACCM to every frame, and a caller discards unescaped control characters during LCP negotiation.
   * So the default ACCM is sent before the Configure-Request that restarts LCP, and a negotiated
   * ACCM after the Configure-Ack that opens LCP.
   */
  onFrameToCaller(frame: Buffer, send: () => void): void {
    this.lns.onSentByPeer(frame);
    this.caller.onSentToPeer(frame);
    if (!this.isLcpOpen) this.reportIfChanged();
    send();
    this.reportIfChanged();
  }

  private get isLcpOpen(): boolean {
    return this.caller.opened && this.lns.opened;
  }

  private reportIfChanged(): void {
    const accm = this.isLcpOpen ? { send: this.caller.accm, receive: this.lns.accm } : DEFAULT_ACCM;
    if (accm.send === this.reportedAccm.send && accm.receive === this.reportedAccm.receive) return;
    this.reportedAccm = accm;
    this.sendSli(accm);
  }
}
