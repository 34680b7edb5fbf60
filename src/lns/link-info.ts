import type { Accm } from '../l2tp/avp-values.js';
import { FULL_ACCM } from '../ppp/hdlc.js';
import { LcpWatcher } from '../ppp/lcp-watcher.js';

const DEFAULT_ACCM: Accm = { send: FULL_ACCM, receive: FULL_ACCM };

/**
 * Follows a session's LCP, and tells the LAC which control characters are escaped on the line.
 * A LAC that is not told escapes them all (RFC 2661 sections 4.4.6 and 6.14).
 */
export class LinkInfo {
  /** What each end has asked for. */
  readonly caller = new LcpWatcher();
  readonly lns = new LcpWatcher();
  private told = DEFAULT_ACCM;

  constructor(private readonly sendSli: (accm: Accm) => void) {}

  fromCaller(frame: Buffer): void {
    this.caller.fromPeer(frame);
    this.lns.toPeer(frame);
    this.update();
  }

  /**
   * A LAC may apply the map to every frame, and a caller that is negotiating discards bare control
   * characters. So the default map goes before the request that reopens LCP, and an agreed one
   * after the acknowledgement that opens it.
   */
  toCaller(frame: Buffer, send: () => void): void {
    this.lns.fromPeer(frame);
    this.caller.toPeer(frame);
    if (!this.opened) this.update();
    send();
    this.update();
  }

  private get opened(): boolean {
    return this.caller.opened && this.lns.opened;
  }

  private update(): void {
    const accm = this.opened ? { send: this.caller.accm, receive: this.lns.accm } : DEFAULT_ACCM;
    if (accm.send === this.told.send && accm.receive === this.told.receive) return;
    this.told = accm;
    this.sendSli(accm);
  }
}
