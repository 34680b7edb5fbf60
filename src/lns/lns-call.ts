import { CallAccounting } from '../core/call-accounting.js';
import { Timer } from '../core/clock.js';
import { emit, warn, type Context } from '../core/context.js';
import type { CallEnd, Parties, Speeds } from '../core/events.js';
import type { LineState, LineStatus } from '../core/status.js';
import type { HoldStatus } from '../l2tp/avp-values.js';
import { cdnResultFor } from '../l2tp/result-codes.js';
import type { Session, SessionListener } from '../l2tp/session.js';
import type { SessionIds } from '../l2tp/session-host.js';
import { CallerWatcher } from '../ppp/caller-watcher.js';
import { Code, lcpCodeOf } from '../ppp/lcp.js';
import type { PppLink, PppPeer } from '../ppp/ppp-peer.js';
import { proxyReplyTo } from '../ppp/proxy-reply.js';
import type { Lease } from './address-pool.js';
import { LinkInfoReporter } from './link-info-reporter.js';

/**
 * A LAC may set up the session before its modem answers or dials, and the modem handshake can take
 * a minute.
 */
const CONNECT_TIMEOUT_MS = 90_000;

export interface CallDetails extends Parties, Speeds {
  /** The session's serial number, counted from the start of the LNS. */
  session: number;
  /** The LAC's IP address and port. */
  lac: string;
  /** The session's address from the pool, or undefined if there is no pool. */
  lease: Lease | undefined;
}

/** Returns the name under which events and `status` list a session. */
export const sessionName = ({ session }: Pick<CallDetails, 'session'>): string =>
  `session-${session}`;

/** Starts PPP for an established session. `ids` are the IDs that the LNS assigned. */
export type StartPpp = (details: CallDetails, link: PppLink, ids: SessionIds) => PppPeer;

/**
 * Whether data for a held caller is forwarded to the LAC or dropped. The LNS never buffers it (RFC
 * 3573 section 5).
 */
export type HeldData = 'pass' | 'drop';

export interface LnsCallOptions {
  details: Omit<CallDetails, keyof Speeds>;
  callSerialNumber: number | null;
  graceMs: number;
  heldData: HeldData;
  /**
   * Whether to send the negotiated ACCM in an SLI. go-l2tp up to 0.1.7 closes its tunnel when it
   * receives one.
   */
  sli: boolean;
  startPpp: StartPpp;
  /** Called once the call has ended and its PPP peer has closed. */
  onFinished: () => void;
}

/**
 * One session at the LNS. Passes frames between the session and its PPP peer, and applies RFC 3573
 * section 5 while the call is on hold.
 */
export class LnsCall implements SessionListener {
  session: Session | undefined;
  readonly name: string;
  private readonly accounting: CallAccounting;
  private readonly watcher: CallerWatcher;
  private readonly linkInfo = new LinkInfoReporter(
    (accm) => this.options.sli && this.session?.send({ type: 'SLI', avps: { accm } }),
  );
  private readonly connectTimer: Timer;
  private ppp: PppPeer | undefined;
  private hasEnded = false;

  constructor(
    private readonly context: Context,
    private readonly options: LnsCallOptions,
  ) {
    const { lac, direction, calling, called } = options.details;
    this.name = sessionName(options.details);
    this.accounting = new CallAccounting(context, {
      line: this.name,
      parties: { direction, calling, called },
      graceMs: options.graceMs,
      onOverdue: () => this.hangUp({ reason: 'hold-timeout' }),
    });
    this.accounting.peer = lac;
    this.accounting.extras.callSerialNumber = options.callSerialNumber;
    this.watcher = new CallerWatcher(this.accounting);
    this.connectTimer = new Timer(context.clock, () =>
      this.hangUp({ reason: 'handshake-failed', detail: 'the LAC never reported a connection' }),
    );
    this.connectTimer.start(CONNECT_TIMEOUT_MS);
  }

  status(): LineStatus {
    const { name, state } = this;
    const call = this.hasEnded ? null : this.accounting.status();
    return { line: name, device: name, state, driver: null, problem: null, call };
  }

  onEstablished(speeds: Speeds): void {
    const { details, startPpp } = this.options;
    const { id = 0, peerId = 0, tunnel } = this.session ?? {};
    this.connectTimer.stop();
    emit(this.context, this.name, {
      event: 'session-up',
      peer: details.lac,
      sessionId: id,
      peerSessionId: peerId,
    });
    this.accounting.connect(speeds);
    this.ppp = startPpp(
      { ...details, ...speeds },
      {
        send: (frame) => this.toCaller(frame),
        ending: (detail) => this.accounting.setDisconnectCause({ reason: 'ppp-ended', detail }),
        ended: (detail, crashed) =>
          this.hangUp({ reason: crashed ? 'ppp-failed' : 'ppp-ended', detail }),
      },
      { tunnelId: tunnel?.id ?? 0, sessionId: id },
    );
  }

  /**
   * Accepts the frame even during a hold, because the caller's first frame can arrive before the
   * MDMST that ends the hold (RFC 3573 section 2). The frame does not end the hold, as it may also
   * be older than the MDMST that began it. It restarts the hold's timer, so that a caller that sends
   * is not timed out. An Echo-Reply does not, because a LAC may send it for a held caller.
   */
  onFrameFromTunnel(frame: Buffer): void {
    if (!this.ppp) return this.accounting.countDrop('no-session');
    const { accounting } = this;
    if (accounting.hold && lcpCodeOf(frame) !== Code.echoReply) accounting.restartHoldTimer();
    this.linkInfo.onFrameFromCaller(frame);
    this.watcher.onFrameFromCaller(frame);
    this.accounting.countUp(frame.length);
    if (!this.ppp.receive(frame)) this.accounting.countDrop('queue-full');
  }

  /** Handles an MDMST. `CallAccounting` ignores a redundant one (RFC 3573 section 3.1). */
  onModemStatus({ held, timeoutCode }: HoldStatus): void {
    if (held) this.accounting.beginHold(timeoutCode, 'peer');
    else this.accounting.resume();
  }

  onUnreadableModemStatus(problem: string): void {
    warn(this.context, this.name, 'malformed-packet', `ignored the LAC's MDMST: ${problem}`);
  }

  onSessionClosed(end: CallEnd): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.connectTimer.stop();
    emit(this.context, this.name, { event: 'call-record', ...this.accounting.close(end) });
    if (this.ppp) this.ppp.close(this.options.onFinished);
    else this.options.onFinished();
  }

  hangUp(end: CallEnd): void {
    this.session?.close(cdnResultFor(end.reason));
    this.onSessionClosed(end);
  }

  private get state(): LineState {
    if (this.hasEnded) return 'hanging-up';
    if (this.ppp) return this.accounting.hold ? 'held' : 'online';
    return this.accounting.parties.direction === 'incoming' ? 'answering' : 'dialing';
  }

  private toCaller(frame: Buffer): void {
    if (this.hasEnded) return;
    this.watcher.onFrameToCaller(frame);
    if (this.accounting.hold) {
      if (this.answerForCaller(frame)) return;
      if (this.options.heldData === 'drop') return this.accounting.countDrop('held');
    }
    this.accounting.countDown(frame.length);
    this.linkInfo.onFrameToCaller(frame, () => this.session?.sendFrame(frame));
  }

  /**
   * Answers an LCP Echo-Request or Terminate-Request on behalf of the held caller, because pppd's
   * echoes cannot be paused. Returns true if the frame was answered and must not be forwarded.
   */
  private answerForCaller(frame: Buffer): boolean {
    const answer = proxyReplyTo(frame, this.linkInfo.caller.magic, this.linkInfo.lns.mru);
    if (!answer) return false;
    this.ppp?.receive(answer.reply);
    if (answer.end) this.hangUp(answer.end);
    return true;
  }
}
