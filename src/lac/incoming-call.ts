import { Timer, type Cancel } from '../core/clock.js';
import { warn, type Context } from '../core/context.js';
import type { CallEnd } from '../core/events.js';
import { Bearer } from '../l2tp/avps.js';
import { cdnResultFor } from '../l2tp/result-codes.js';
import type { Tunnel } from '../l2tp/tunnel.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import type { CallNumbers } from '../modem/results.js';
import { LacCall, type LacLineSettings } from './lac-call.js';
import type { LnsSelector } from './lns-selector.js';
import { candidates, noRouteMessage, type Route } from './routes.js';
import type { LnsPeer } from './lns-peer.js';

/** How long an LNS has to accept the call, if another LNS could be tried. */
const FAILOVER_MS = 5000;
/** How long the call waits after the last untried LNS was selected. */
const GIVE_UP_MS = 35_000;
const POLL_MS = 500;

/**
 * A call that the modem answered. It tries the candidate LNSs in order until one accepts.
 *
 * ICRQ is sent only after CONNECT, so that the caller ID is complete, and so that no LNS is told of
 * voice calls and failed handshakes. If the tunnel fails before an LNS has accepted, the call waits
 * for the next tunnel (RFC 2661 section 7.4.1).
 */
export class IncomingCall extends LacCall {
  private numbers: CallNumbers = {};
  private serialNumber = 0;
  /** The LNS that is being tried, and since when. */
  private current: { peer: LnsPeer; since: number } | undefined;
  private readonly tried = new Set<LnsPeer>();
  private readonly refusedBy = new Set<LnsPeer>();
  private lastRefusal: string | undefined;
  private giveUpAt = Infinity;
  private readonly pollTimer: Timer;
  private unwatch: Cancel | undefined;

  constructor(
    context: Context,
    line: Line<LacLineSettings>,
    private readonly selector: LnsSelector,
    /** Returns the line's current routes, which a reload may change. */
    private readonly routes: () => readonly Route[],
  ) {
    super(context, line);
    this.pollTimer = new Timer(context.clock, () => this.advance());
  }

  override onConnected(connection: Connection): void {
    super.onConnected(connection);
    this.numbers = connection.accounting.parties;
    const { numbers, selector } = this;
    if (candidates(this.routes(), numbers).length === 0) {
      return this.refuse(noRouteMessage(numbers));
    }
    this.serialNumber = connection.accounting.extras.callSerialNumber = selector.nextSerialNumber();
    this.unwatch = selector.watch(() => this.pollTimer.start(0));
    this.advance();
  }

  onAccepted(): void {
    this.connectSession();
  }

  override onEstablished(): void {
    this.stopSelecting();
    super.onEstablished();
  }

  override onSessionClosed(end: CallEnd): void {
    if (this.connection?.accounting.peer) return super.onSessionClosed(end);
    this.lnsSession = undefined;
    if (this.current && end.reason !== 'tunnel-lost') {
      const { peer } = this.current;
      this.refusedBy.add(peer);
      this.lastRefusal = `${peer.lns.name}: ${end.detail ?? end.reason}`;
    }
    this.advance();
  }

  override onEnded(end: CallEnd): void {
    this.stopSelecting();
    super.onEnded(end);
  }

  /** Takes the next step: selects another LNS, gives up, sends ICRQ, or waits for a tunnel. */
  private advance(): void {
    const now = this.context.clock.now();
    const remaining = candidates(this.routes(), this.numbers).filter(
      (peer) => !this.refusedBy.has(peer),
    );
    // After one LNS has refused the call, do not keep the caller waiting for an LNS that is down.
    const noneLeft = this.lastRefusal ? !remaining.some(({ isUp }) => isUp) : !remaining.length;
    if (noneLeft && !this.lnsSession) return this.refuse(this.failureReason);
    const next = this.chooseNext(remaining);
    if (next) this.switchTo(next);
    const peer = this.current?.peer;
    if (!peer || now >= this.giveUpAt) return this.refuse(this.failureReason);

    this.pollTimer.start(POLL_MS);
    const { tunnel } = peer;
    if (!tunnel?.responsive) {
      for (const each of peer.isUp ? [peer] : remaining) each.connectNow();
    } else if (!this.lnsSession?.session.tunnel.responsive) {
      this.sendIcrq(peer, tunnel);
    }
  }

  /**
   * Returns the LNS to try in place of the current one, or undefined to stay with the current one.
   */
  private chooseNext(remaining: LnsPeer[]): LnsPeer | undefined {
    if (!this.current) return remaining[0];
    const { peer, since } = this.current;
    const others = remaining.filter((other) => other !== peer);
    if (!this.lnsSession && !remaining.includes(peer)) return others[0];
    if (!peer.isUp) return others.find(({ isUp }) => isUp);
    if (this.context.clock.now() - since < FAILOVER_MS) return undefined;
    // Return to an LNS that was already tried only if the current one's tunnel is unresponsive.
    // Otherwise the call would alternate between two slow LNSs.
    const isUnresponsive = !peer.tunnel?.responsive;
    return others.find(
      (other) =>
        other.isUp && (!this.tried.has(other) || (isUnresponsive && other.tunnel?.responsive)),
    );
  }

  private switchTo(peer: LnsPeer): void {
    const now = this.context.clock.now();
    if (this.current) {
      const message = `${this.failureReason}; trying ${peer.lns.name}`;
      warn(this.context, this.line.settings.name, 'lns-refused', message);
    }
    this.cancelRequest();
    if (!this.tried.has(peer)) this.giveUpAt = now + GIVE_UP_MS;
    this.tried.add(peer);
    this.current = { peer, since: now };
    peer.lastSelectedAt = now;
  }

  private sendIcrq({ lns, ccpWarning }: LnsPeer, tunnel: Tunnel): void {
    const avps = {
      callSerialNumber: this.serialNumber,
      bearerType: Bearer.analog,
      callingNumber: this.numbers.calling ?? undefined,
      calledNumber: this.numbers.called ?? undefined,
    };
    this.cancelRequest();
    this.lnsSession = { lns, ccpWarning, session: tunnel.sessions.request('ICRQ', avps, this) };
  }

  private cancelRequest(): void {
    this.lnsSession?.session.close(cdnResultFor('refused'));
    this.lnsSession = undefined;
  }

  /** The reason why the current LNS has not accepted the call. */
  private get failureReason(): string {
    const peer = this.current?.peer;
    if (!peer?.isActive) return 'the LNS is no longer configured';
    if (this.lastRefusal && this.refusedBy.has(peer)) return this.lastRefusal;
    const noTunnel = `no tunnel: ${peer.status().problem ?? 'no answer'}`;
    return `${peer.lns.name}: ${this.lnsSession ? 'no answer to ICRQ' : noTunnel}`;
  }

  private refuse(detail: string): void {
    this.line.hangUp({ reason: 'refused', detail });
  }

  private stopSelecting(): void {
    this.pollTimer.stop();
    this.unwatch?.();
  }
}
