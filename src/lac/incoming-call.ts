import { Timer, type Cancel } from '../core/clock.js';
import { warn, type Context } from '../core/context.js';
import type { CallEnd } from '../core/events.js';
import { Bearer } from '../l2tp/avps.js';
import { cdnResultFor } from '../l2tp/result-codes.js';
import type { Tunnel } from '../l2tp/tunnel.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import type { CallNumbers } from '../modem/results.js';
import { CarriedCall, type LacLineSettings } from './carried-call.js';
import type { Router } from './router.js';
import { candidates, noRoute, type Route } from './routes.js';
import type { Upstream } from './upstream.js';

/** How long an LNS has to accept the call, if another LNS could be tried. */
const MOVE_ON_MS = 5000;
/** How long the call waits after the last untried LNS was selected. */
const GIVE_UP_MS = 35_000;
const REVIEW_MS = 500;

/**
 * A call that the modem answered. It tries the candidate LNSs in order until one accepts.
 *
 * ICRQ is sent only after CONNECT, so that the caller ID is complete, and so that no LNS is told of
 * voice calls and failed handshakes. If the tunnel fails before an LNS has accepted, the call waits
 * for the next tunnel (RFC 2661 section 7.4.1).
 */
export class IncomingCall extends CarriedCall {
  private numbers: CallNumbers = {};
  private serialNumber = 0;
  /** The LNS that is being tried, and since when. */
  private turn: { upstream: Upstream; since: number } | undefined;
  private readonly tried = new Set<Upstream>();
  private readonly refusers = new Set<Upstream>();
  private lastRefusal: string | undefined;
  private giveUpAt = Infinity;
  private readonly nextReview: Timer;
  private unwatch: Cancel | undefined;

  constructor(
    context: Context,
    line: Line<LacLineSettings>,
    private readonly router: Router,
    /** Returns the line's current routes, which a reload may change. */
    private readonly routes: () => readonly Route[],
  ) {
    super(context, line);
    this.nextReview = new Timer(context.clock, () => this.review());
  }

  override onConnected(connection: Connection): void {
    super.onConnected(connection);
    this.numbers = connection.account.parties;
    const { numbers, router } = this;
    if (candidates(this.routes(), numbers).length === 0) return this.refuse(noRoute(numbers));
    this.serialNumber = router.nextSerialNumber();
    this.unwatch = router.watch(() => this.nextReview.start(0));
    this.review();
  }

  onAccepted(): void {
    this.connectSession();
  }

  override onEstablished(): void {
    this.stopLooking();
    super.onEstablished();
  }

  override onSessionClosed(end: CallEnd): void {
    if (this.connection?.account.peer) return super.onSessionClosed(end);
    this.link = undefined;
    if (this.turn && end.reason !== 'tunnel-lost') {
      const { upstream } = this.turn;
      this.refusers.add(upstream);
      this.lastRefusal = `${upstream.lns.name}: ${end.detail ?? end.reason}`;
    }
    this.review();
  }

  override onEnded(end: CallEnd): void {
    this.stopLooking();
    super.onEnded(end);
  }

  /** Takes the next step: selects another LNS, gives up, sends ICRQ, or waits for a tunnel. */
  private review(): void {
    const now = this.context.clock.now();
    const open = candidates(this.routes(), this.numbers).filter(
      (upstream) => !this.refusers.has(upstream),
    );
    // After one LNS has refused the call, do not keep the caller waiting for an LNS that is down.
    const hopeless = this.lastRefusal ? !open.some(({ isUp }) => isUp) : !open.length;
    if (hopeless && !this.link) return this.refuse(this.whyNot);
    const next = this.chooseNext(open);
    if (next) this.moveTo(next);
    const upstream = this.turn?.upstream;
    if (!upstream || now >= this.giveUpAt) return this.refuse(this.whyNot);

    this.nextReview.start(REVIEW_MS);
    const { tunnel } = upstream;
    if (!tunnel?.responsive) {
      for (const asleep of upstream.isUp ? [upstream] : open) asleep.wake();
    } else if (!this.link?.session.tunnel.responsive) {
      this.ask(upstream, tunnel);
    }
  }

  /**
   * Returns the LNS to try in place of the current one, or undefined to stay with the current one.
   */
  private chooseNext(open: Upstream[]): Upstream | undefined {
    if (!this.turn) return open[0];
    const { upstream, since } = this.turn;
    const others = open.filter((other) => other !== upstream);
    if (!this.link && !open.includes(upstream)) return others[0];
    if (!upstream.isUp) return others.find(({ isUp }) => isUp);
    if (this.context.clock.now() - since < MOVE_ON_MS) return undefined;
    // Return to an LNS that was already tried only if the current one's tunnel is unresponsive.
    // Otherwise the call would alternate between two slow LNSs.
    const isMute = !upstream.tunnel?.responsive;
    return others.find(
      (other) => other.isUp && (!this.tried.has(other) || (isMute && other.tunnel?.responsive)),
    );
  }

  private moveTo(upstream: Upstream): void {
    const now = this.context.clock.now();
    if (this.turn) {
      const message = `${this.whyNot}; trying ${upstream.lns.name}`;
      warn(this.context, this.line.settings.name, 'lns-refused', message);
    }
    this.giveUpRequest();
    if (!this.tried.has(upstream)) this.giveUpAt = now + GIVE_UP_MS;
    this.tried.add(upstream);
    this.turn = { upstream, since: now };
    upstream.lastAskedAt = now;
  }

  private ask({ lns }: Upstream, tunnel: Tunnel): void {
    const avps = {
      callSerialNumber: this.serialNumber,
      bearerType: Bearer.analog,
      callingNumber: this.numbers.calling ?? undefined,
      calledNumber: this.numbers.called ?? undefined,
    };
    this.giveUpRequest();
    this.link = { lns, session: tunnel.sessions.request('ICRQ', avps, this) };
  }

  private giveUpRequest(): void {
    this.link?.session.close(cdnResultFor('refused'));
    this.link = undefined;
  }

  /** The reason why the current LNS has not accepted the call. */
  private get whyNot(): string {
    const upstream = this.turn?.upstream;
    if (!upstream?.active) return 'the LNS is no longer configured';
    if (this.lastRefusal && this.refusers.has(upstream)) return this.lastRefusal;
    const noTunnel = `no tunnel: ${upstream.status().problem ?? 'no answer'}`;
    return `${upstream.lns.name}: ${this.link ? 'no answer to ICRQ' : noTunnel}`;
  }

  private refuse(detail: string): void {
    this.line.hangUp({ reason: 'refused', detail });
  }

  private stopLooking(): void {
    this.nextReview.stop();
    this.unwatch?.();
  }
}
