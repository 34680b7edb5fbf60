import { emit, warn, type Context } from '../core/context.js';
import { formatAddress, type Address, type Network } from '../core/network.js';
import type { TunnelStatus } from '../core/status.js';
import type { Avps } from '../l2tp/avps.js';
import type { Admission, Endpoint } from '../l2tp/endpoint.js';
import type { TunnelSettings } from '../l2tp/handshake.js';
import { supportsMdmst } from '../l2tp/hold-reporter.js';
import { StopResult } from '../l2tp/result-codes.js';
import type { Session } from '../l2tp/session.js';
import type { Tunnel, TunnelOwner } from '../l2tp/tunnel.js';
import type { LnsPeerSettings } from './lns-peer-settings.js';
import { TunnelConnector } from './tunnel-connector.js';

/** A tunnel that dies younger than this, as after a refused SCCCN, does not reset the back-off. */
const STABLE_MS = 5000;
/** A StopCCN this soon is the answer to our SCCCN, whatever its result code says. */
const REFUSAL_MS = 500;
/** Ours, the LNS's, and ones that it left behind when it restarted. */
const MAX_TUNNELS = 8;

export interface LnsPeerOptions {
  tunnel: Omit<TunnelSettings, 'secret' | 'hideAvps'>;
  endpoint: Endpoint;
  network: Network;
  /** Whether the LNS may open tunnels to us, so that two SCCRQs can cross. */
  listening: boolean;
  onRequest(session: Session, avps: Avps, from: LnsPeer): void;
  /** A tunnel has come up, or the LNS has been lost. */
  onChange(): void;
}

interface TunnelHistory {
  upAt?: number;
  hasStalled?: boolean;
}

/** One configured LNS. Has a tunnel to it when a call needs one, whichever end opens it. */
export class LnsPeer implements TunnelOwner {
  readonly role = 'lac';
  /** When it was last offered a call, so that equals take turns. */
  lastSelectedAt = -1;
  /** `replaced` and `removed` take no new calls, and close their tunnels after the last. */
  private life: 'active' | 'replaced' | 'removed' | 'stopped' = 'active';
  /** What the LNS said of itself. It stays while the LNS is up, with or without a tunnel. */
  private identity: { hostName: string; rfc3573: boolean } | undefined;
  private problem: string | null = null;
  private readonly tunnels = new Map<Tunnel, TunnelHistory>();
  private readonly admission: Admission;
  private readonly opener: TunnelConnector;
  private tieBreaker: Buffer | undefined;
  private closedUnused = false;

  constructor(
    private readonly context: Context,
    public lns: LnsPeerSettings,
    private readonly options: LnsPeerOptions,
  ) {
    this.admission = {
      owner: this,
      settings: { ...options.tunnel, secret: lns.secret, hideAvps: lns.hideAvps },
      onCreated: (tunnel) => this.tunnels.set(tunnel, {}),
    };
    this.opener = new TunnelConnector(context, options.network, lns.address, {
      wanted: () => this.isActive && !this.tunnel?.responsive && this.tunnels.size < MAX_TUNNELS,
      open: (peer) => this.open(peer),
      slow: () => this.noticeSilence(),
      unresolved: (problem) => this.fail(problem),
    });
  }

  get isActive(): boolean {
    return this.life === 'active';
  }

  get isUp(): boolean {
    return this.identity !== undefined;
  }

  /** It is up, or has yet to fail for the first time. */
  get isUpOrUntried(): boolean {
    return this.problem === null;
  }

  /** It is no longer configured, and its last tunnel has closed. */
  get isFinished(): boolean {
    return (this.life === 'replaced' || this.life === 'removed') && this.tunnels.size === 0;
  }

  get addresses(): readonly string[] {
    return this.opener.addresses;
  }

  /** The newest that answers. An older one may be to an LNS that has since restarted. */
  get tunnel(): Tunnel | undefined {
    const up = [...this.tunnels.keys()].filter(({ state }) => state === 'established');
    return up.findLast(({ responsive }) => responsive) ?? up.at(-1);
  }

  get sessionCount(): number {
    return [...this.tunnels.keys()].reduce((sum, { sessions }) => sum + sessions.size, 0);
  }

  status(): TunnelStatus {
    const { tunnel, identity } = this;
    const notUp = this.tunnels.size > 0 ? 'connecting' : 'down';
    return {
      peer: this.lns.name,
      state: identity ? 'up' : notUp,
      hostName: identity?.hostName ?? null,
      rfc3573: identity?.rfc3573 ?? false,
      sessions: this.sessionCount,
      problem: this.problem,
      ...(identity && !tunnel && { idle: true }),
    };
  }

  start(): void {
    this.opener.open();
  }

  /** A call needs a tunnel. Does nothing if there is one that answers. */
  connectNow(): void {
    this.opener.retryNow();
  }

  retire(how: 'replaced' | 'removed'): void {
    this.life = how;
    this.opener.stop();
    for (const tunnel of [...this.tunnels.keys()]) {
      if (tunnel.peerId === 0) this.dismiss(tunnel, 'it is no longer configured');
      else if (tunnel.sessions.size === 0) this.onTunnelEmpty(tunnel);
    }
  }

  stop(): void {
    this.life = 'stopped';
    this.opener.stop();
  }

  /** Decides on an SCCRQ from this LNS (RFC 2661 section 4.4.3, Tie Breaker). */
  admit({ tieBreaker }: Avps): Admission | string {
    const ours = this.opener.pending;
    if (ours && tieBreaker && this.tieBreaker) {
      const order = Buffer.compare(tieBreaker, this.tieBreaker);
      if (order > 0) return 'its SCCRQ lost the tie break';
      this.dismiss(ours, 'lost the tie break');
      this.opener.backOff();
      if (order === 0) return 'the tie break was a draw';
    }
    for (const tunnel of this.tunnels.keys()) tunnel.probe();
    if (this.tunnels.size >= MAX_TUNNELS) return `${this.lns.name} has too many tunnels`;
    return this.admission;
  }

  onTunnelUp(tunnel: Tunnel): void {
    this.tunnels.set(tunnel, { upAt: this.context.clock.now() });
    for (const other of this.tunnels.keys()) {
      if (other.state === 'established' && !other.responsive) other.retryWithoutBackoff();
    }
    this.announce(tunnel);
    this.options.onChange();
  }

  /** An LNS that has restarted ignores its old tunnels, and only a new one can show it. */
  onTunnelStalled(tunnel: Tunnel): void {
    this.tunnels.set(tunnel, { ...this.tunnels.get(tunnel), hasStalled: true });
    this.opener.open();
  }

  onTunnelEmpty(tunnel: Tunnel): void {
    const isSpare = this.tunnels.get(tunnel)?.hasStalled && tunnel !== this.tunnel;
    if (this.isActive && !isSpare) return;
    // Unless the LNS itself has been removed, this is no news.
    if (this.life !== 'removed') this.tunnels.delete(tunnel);
    const message = this.isActive ? 'another tunnel replaces it' : 'it is no longer configured';
    tunnel.close({ result: StopResult.clear, message });
  }

  onTunnelDown(tunnel: Tunnel, reason: string, cleared: boolean): void {
    const upAt = this.tunnels.get(tunnel)?.upAt;
    if (!this.tunnels.delete(tunnel)) return;
    if (upAt === undefined) return this.neverCameUp(tunnel, reason);
    const age = this.context.clock.now() - upAt;
    const { hasAcceptedSession, wasUsed } = tunnel.sessions;
    const isRoutine = cleared && !hasAcceptedSession && (wasUsed || age >= REFUSAL_MS);
    if (isRoutine || age >= STABLE_MS) this.opener.resetBackOff();
    if (isRoutine) return this.rest(wasUsed || age >= this.options.tunnel.helloIntervalMs);

    this.report(reason);
    if (this.tunnel) this.announce(this.tunnel);
    this.opener.backOff();
    this.options.onChange();
  }

  onSessionRequest(session: Session, avps: Avps): void {
    this.options.onRequest(session, avps, this);
  }

  private open(peer: Address): Tunnel {
    const { endpoint, listening } = this.options;
    // A tie breaker asks for a single tunnel, and could close one that we have with the same LNS
    // under another name. Where there are calls to lose, it may be under another address too.
    const couldClose = (other: Tunnel) =>
      other.state !== 'closing' && (other.peer.host === peer.host || other.sessions.size > 0);
    const isOnly = !this.tunnel && !endpoint.tunnels.some(couldClose);
    this.tieBreaker = listening && isOnly ? this.context.random(8) : undefined;
    const tunnel = endpoint.create(peer, this.admission);
    tunnel.open(this.tieBreaker);
    return tunnel;
  }

  private dismiss(tunnel: Tunnel, reason: string): void {
    this.tunnels.delete(tunnel);
    tunnel.discard(reason);
  }

  /**
   * The LNS closed an empty tunnel. Some use the same words when they shut down, so we ask again at
   * once. If it closes that one too, we only check on it as often as a HELLO would.
   */
  private rest(wasOfUse: boolean): void {
    const isHabit = this.closedUnused && !wasOfUse;
    this.closedUnused = !wasOfUse;
    if (!this.isActive) return;
    this.opener.openAfter(isHabit ? this.options.tunnel.helloIntervalMs : undefined);
  }

  private neverCameUp({ peerId }: Tunnel, reason: string): void {
    if (!this.isActive) return;
    if (this.tunnel && peerId !== 0) {
      const message = `no second tunnel with ${this.lns.name}: ${reason}`;
      warn(this.context, null, 'tunnel-refused', message);
    }
    this.fail(reason);
  }

  private noticeSilence(): void {
    if (this.tunnel || this.problem !== null) return;
    if (this.isUp) return this.fail('no answer');
    const cure = 'check its address, its allow list, and that UDP gets through';
    warn(this.context, null, 'lns-silent', `${this.lns.name} has not answered yet; ${cure}`);
  }

  private fail(reason: string): void {
    if (!this.opener.pending) this.opener.failed();
    if (this.tunnel || reason === this.problem) return;
    this.report(reason);
    this.options.onChange();
  }

  /** A tunnel that only follows another is no news. */
  private announce({ peerAvps, peer }: Tunnel): void {
    const hostName = peerAvps.hostName ?? formatAddress(peer);
    const rfc3573 = supportsMdmst(peerAvps);
    if (this.identity?.hostName === hostName && this.identity.rfc3573 === rfc3573) return;
    this.identity = { hostName, rfc3573 };
    this.problem = null;
    if (this.life === 'replaced') return;
    emit(this.context, null, { event: 'tunnel-up', peer: this.lns.name, hostName, rfc3573 });
  }

  private report(reason: string): void {
    this.identity = undefined;
    this.problem = reason;
    // Events under this name now tell of the LNS that replaced it.
    if (this.life === 'replaced') return;
    emit(this.context, null, { event: 'tunnel-down', peer: this.lns.name, reason });
  }
}
