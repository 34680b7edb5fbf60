import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';
import type { CallEnd } from '../core/events.js';
import { hexWords } from '../core/text.js';
import type { Accm } from '../l2tp/avp-values.js';
import { HoldReporter } from '../l2tp/hold-reporter.js';
import { cdnResultFor } from '../l2tp/result-codes.js';
import type { Session, SessionListener } from '../l2tp/session.js';
import type { SessionIds } from '../l2tp/session-host.js';
import type { CallHandler, Connection } from '../modem/data/connection.js';
import type { LineSettings } from '../modem/line-settings.js';
import type { Line } from '../modem/line.js';
import { CallerWatcher } from '../ppp/caller-watcher.js';
import { isEchoRequest } from '../ppp/lcp.js';
import { proxyReplyTo } from '../ppp/proxy-reply.js';
import type { CcpWarning } from './ccp-warning.js';
import { DeadPeerDetector } from './dead-peer-detector.js';
import type { LnsPeerSettings } from './lns-peer-settings.js';

/** The limit for frames buffered before the session is up. It covers the longest wait for one. */
const MAX_EARLY_BYTES = 256 * 1024;
/** The least time between WAN-Error-Notify messages (RFC 2661 section 6.13). */
const WEN_INTERVAL_MS = 60_000;

export interface LacLineSettings extends LineSettings {
  /** The names of the LNSs that serve this line. If it is empty, all do. */
  lnsNames: readonly string[];
  /**
   * Whether to answer the LNS's Echo-Requests for a held caller. `auto` is the same as `on`,
   * because an LNS that advertises RFC 3573 may still send them.
   */
  holdKeepalive: 'auto' | 'on' | 'off';
  /** Whether to report line errors with WEN. Some LNSs end the call or the tunnel on a WEN. */
  wen: boolean;
}

/** An L2TP session, and the LNS at its other end. */
export interface LnsSession {
  session: Session;
  lns: LnsPeerSettings;
  ccpWarning: CcpWarning;
}

/**
 * The LAC's side of one call: it forwards frames between a modem connection and an L2TP session,
 * and reports holds to the LNS. The subclasses set up the session, for an incoming or outgoing
 * call.
 */
export abstract class LacCall implements CallHandler, SessionListener {
  protected lnsSession: LnsSession | undefined;
  protected connection: Connection | undefined;
  private readonly settings: LacLineSettings;
  private reporter: HoldReporter | undefined;
  private watcher: CallerWatcher | undefined;
  private deadPeerDetector: DeadPeerDetector | undefined;
  /** Frames from the caller that arrived before the session was established. */
  private earlyFrames: Buffer[] = [];
  private earlyBytes = 0;
  private accm: Accm | undefined;
  private reportedErrors = 0;
  private readonly errorTimer: Timer;

  constructor(
    protected readonly context: Context,
    protected readonly line: Line<LacLineSettings>,
  ) {
    this.settings = line.settings;
    this.errorTimer = new Timer(context.clock, () => this.reportErrors());
  }

  /** Whether this call has the session that its LNS knows by these IDs. */
  hasSession({ tunnelId, sessionId }: SessionIds): boolean {
    const session = this.lnsSession?.session;
    return session?.peerId === sessionId && session.tunnel.peerId === tunnelId;
  }

  onConnected(connection: Connection): void {
    this.connection = connection;
    this.deadPeerDetector = new DeadPeerDetector(connection.echoes);
    const { accounting } = connection;
    this.watcher = new CallerWatcher({
      loggedIn: (user, protocol) => {
        if (!this.lnsSession?.lns.isBuiltIn) accounting.loggedIn(user, protocol);
      },
      loginRefused: () => accounting.loginRefused(),
      setAddress: (address) => {
        if (!address || !this.lnsSession?.lns.isBuiltIn) accounting.setAddress(address);
      },
    });
    if (this.accm) connection.setAccm(this.accm);
  }

  onFrameFromCaller(frame: Buffer): void {
    this.watcher?.onFrameFromCaller(frame);
    this.deadPeerDetector?.onFrameFromCaller();
    const session = this.lnsSession?.session;
    if (session?.state === 'established') return session.sendFrame(frame);
    // Count at least 64 bytes for each frame, which also limits the number of very small frames.
    this.earlyBytes += Math.max(frame.length, 64);
    if (this.earlyBytes <= MAX_EARLY_BYTES) this.earlyFrames.push(Buffer.from(frame));
    else this.connection?.accounting.countDrop('no-session');
  }

  onHoldChanged(): void {
    this.reporter?.update(this.connection?.accounting.hold);
    // Answer the LNS's pending Echo-Requests now: they already count toward its failure limit.
    if (this.connection?.holdDetector.isAway && this.settings.holdKeepalive !== 'off') {
      for (const request of this.connection.takeEchoRequests()) this.onFrameFromTunnel(request);
    }
  }

  endsSilentCall(): boolean {
    return Boolean(this.lnsSession?.lns.isBuiltIn && this.deadPeerDetector?.expectsReplies);
  }

  /**
   * Sends CDN. If the call was on hold, no MDMST is sent first, because the modem never resumed.
   */
  onEnded({ reason }: CallEnd): void {
    this.errorTimer.stop();
    this.lnsSession?.session.close(cdnResultFor(reason));
  }

  onEstablished(): void {
    const { lnsSession, connection, context } = this;
    if (!lnsSession || !connection) return;
    const { session, lns } = lnsSession;
    const { name } = this.line.settings;
    connection.accounting.peer = lns.name;
    emit(context, name, {
      event: 'session-up',
      peer: lns.name,
      sessionId: session.id,
      peerSessionId: session.peerId,
    });
    if (lns.isBuiltIn) connection.preamble?.requirePpp();
    for (const frame of this.earlyFrames.splice(0)) session.sendFrame(frame);

    this.reporter = new HoldReporter(session, {
      onQueued: (status, bytes) =>
        emit(context, name, { event: 'mdmst', ...status, bytes: hexWords(bytes) }),
      onAcknowledged: (status, seconds) =>
        emit(context, name, { event: 'mdmst-acknowledged', ...status, seconds }),
    });
    this.reporter.update(connection.accounting.hold);
    if (this.settings.wen) this.reportErrors();
  }

  onFrameFromTunnel(frame: Buffer): void {
    const { lnsSession, connection } = this;
    if (!lnsSession || !connection) {
      this.context.counters.drops['no-session']++;
      return;
    }
    this.watcher?.onFrameToCaller(frame);
    lnsSession.ccpWarning.onFrameFromLns(frame, lnsSession.lns);
    const { holdDetector, caller, lns } = connection;
    if (lnsSession.lns.isBuiltIn && !holdDetector.isAway && isEchoRequest(frame)) {
      this.deadPeerDetector?.onEchoRequest();
      if (this.deadPeerDetector?.isDead) return this.line.hangUp({ reason: 'no-response' });
    }
    const answer = holdDetector.isAway ? proxyReplyTo(frame, caller.magic, lns.mru) : undefined;
    if (answer && (answer.end || this.settings.holdKeepalive !== 'off')) {
      lnsSession.session.sendFrame(answer.reply);
    } else {
      connection.send(frame);
    }
    if (answer?.end) this.line.hangUp(answer.end);
  }

  onSetLinkInfo(accm: Accm): void {
    this.accm = accm;
    this.connection?.setAccm(accm);
  }

  onSessionClosed(end: CallEnd): void {
    this.line.hangUp(end);
  }

  /** Sends ICCN or OCCN. */
  protected connectSession(): void {
    const speeds = this.connection?.accounting.speeds;
    if (speeds) this.lnsSession?.session.connect(speeds);
  }

  private reportErrors(): void {
    const crc = this.connection?.accounting.traffic.fcsErrors ?? 0;
    const hasNewErrors = crc > this.reportedErrors;
    if (hasNewErrors) {
      this.lnsSession?.session.send({
        type: 'WEN',
        avps: { callErrors: { crc: crc % 2 ** 32, framing: 0 } },
      });
    }
    this.reportedErrors = crc;
    this.errorTimer.start(hasNewErrors ? WEN_INTERVAL_MS : 1000);
  }
}
