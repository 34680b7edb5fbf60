/**
 * One configured LNS, as the LAC sees it: whether it is reachable, and the tunnels to it.
 *
 * The state belongs to the LNS and not to a tunnel. An LNS can be up with no tunnel, because many
 * close a tunnel that has no sessions. It can also have several: one that the LAC opened, one that
 * the LNS opened, and stale ones from before a restart of the LNS. Despite their names, the events
 * `tunnel-up` and `tunnel-down` therefore report changes of this state, and not of each tunnel.
 *
 *     State     Entered when                                      Event
 *     untried   the peer is created
 *     up        a tunnel is established                           tunnel-up
 *     down      a tunnel fails, or none can be opened             tunnel-down
 *     replaced  a reload configures another peer with this name
 *     removed   a reload removes the LNS
 *     stopped   the LAC stops
 *
 * The first three states are active: the peer may be selected for calls, and `TunnelConnector`
 * reopens its tunnel when needed. The other three are final. In them the peer opens no tunnel, and
 * closes each one after its last session. They still track reachability, because `status` shows it
 * while calls remain.
 */
import { emit, warn, type Context } from '../core/context.js';
import type { EventBody } from '../core/events.js';
import { formatAddress, type Address, type Network } from '../core/network.js';
import type { TunnelStatus } from '../core/status.js';
import type { Avps } from '../l2tp/avps.js';
import type { Admission, Endpoint } from '../l2tp/endpoint.js';
import type { TunnelSettings } from '../l2tp/handshake.js';
import { capabilityProblem, supportsMdmst } from '../l2tp/hold-capability.js';
import { isClear, StopResult } from '../l2tp/result-codes.js';
import type { Session } from '../l2tp/session.js';
import { NO_ANSWER, type Tunnel, type TunnelOwner } from '../l2tp/tunnel.js';
import { CcpWarning } from './ccp-warning.js';
import {
  afterFailure,
  classifyFailure,
  describeOutage,
  type LnsOutage,
  type TunnelFailure,
} from './lns-outage.js';
import type { LnsPeerSettings } from './lns-peer-settings.js';
import { TunnelConnector } from './tunnel-connector.js';

/** A tunnel that fails sooner than this, as after a refused SCCCN, does not reset the backoff. */
const STABLE_MS = 5000;
/** A StopCCN this soon, on a tunnel that was never used, is a refusal whatever its result code. */
const REFUSAL_MS = 500;
/** The limit for one LNS. It leaves room for the stale tunnels from the LNS's restarts. */
const MAX_TUNNELS = 8;

type Reachability =
  | { name: 'untried' }
  /** `lastEnd` is the end of the last tunnel, if the LNS closed it as idle. */
  | {
      name: 'up';
      hostName: string;
      rfc3573: boolean;
      avpProblem: string | undefined;
      lastEnd?: TunnelFailure;
    }
  | { name: 'down'; outage: LnsOutage };

type FinalState = { name: 'replaced' | 'removed' | 'stopped'; reachability: Reachability };

type State = Reachability | FinalState;

const isFinal = (state: State): state is FinalState => 'reachability' in state;

export interface LnsPeerOptions {
  tunnel: Omit<TunnelSettings, 'secret' | 'hideAvps'>;
  endpoint: Endpoint;
  network: Network;
  /** Whether the LNS may open tunnels to the LAC. If so, the two ends' SCCRQs can cross. */
  listening: boolean;
  /** The LNS sent an OCRQ. */
  onRequest(session: Session, avps: Avps, from: LnsPeer): void;
  /** A tunnel came up, or the LNS went down. */
  onChange(): void;
}

interface TunnelRecord {
  /** The Tie Breaker in the LAC's SCCRQ, if it sent one. */
  tieBreaker?: Buffer | undefined;
  upAt?: number;
  hasStalled?: boolean;
}

export class LnsPeer implements TunnelOwner {
  readonly role = 'lac';
  /** When this LNS was last selected for a call. LNSs of equal preference take turns by it. */
  lastSelectedAt = -1;
  readonly ccpWarning: CcpWarning;
  private state: State = { name: 'untried' };
  private readonly tunnels = new Map<Tunnel, TunnelRecord>();
  private readonly admission: Admission;
  private readonly connector: TunnelConnector;

  constructor(
    private readonly context: Context,
    public lns: LnsPeerSettings,
    private readonly options: LnsPeerOptions,
  ) {
    this.ccpWarning = new CcpWarning(context);
    this.admission = {
      owner: this,
      settings: { ...options.tunnel, secret: lns.secret, hideAvps: lns.hideAvps },
      onCreated: (tunnel) => this.tunnels.set(tunnel, {}),
    };
    this.connector = new TunnelConnector(context, options.network, lns.address, {
      needsTunnel: () =>
        this.isActive && !this.tunnel?.responsive && this.tunnels.size < MAX_TUNNELS,
      openTunnel: (peer) => this.openTunnel(peer),
      onSlowAnswer: () => this.onSlowAnswer(),
      onDnsFailure: (problem) => this.onAttemptFailed({ reason: problem, cause: 'dns' }),
    });
  }

  get isActive(): boolean {
    return !isFinal(this.state);
  }

  get isUp(): boolean {
    return this.reachability.name === 'up';
  }

  get isDown(): boolean {
    return this.reachability.name === 'down';
  }

  /** Whether a reload has taken this peer out of use, and its last tunnel has closed. */
  get isFinished(): boolean {
    const { name } = this.state;
    return (name === 'replaced' || name === 'removed') && this.tunnels.size === 0;
  }

  get addresses(): readonly string[] {
    return this.connector.addresses;
  }

  /** The tunnel for new calls: the newest that responds, as older ones may predate a restart. */
  get tunnel(): Tunnel | undefined {
    const established = [...this.tunnels.keys()].filter(({ state }) => state === 'established');
    return established.findLast(({ responsive }) => responsive) ?? established.at(-1);
  }

  get sessionCount(): number {
    return [...this.tunnels.keys()].reduce((sum, { sessions }) => sum + sessions.size, 0);
  }

  status(): TunnelStatus {
    const { reachability } = this;
    const up = reachability.name === 'up' ? reachability : undefined;
    const outage = reachability.name === 'down' ? reachability.outage : undefined;
    const stateIfNotUp = this.tunnels.size > 0 ? 'connecting' : 'down';
    return {
      peer: this.lns.name,
      state: up ? 'up' : stateIfNotUp,
      hostName: up?.hostName ?? null,
      rfc3573: up?.rfc3573 ?? false,
      sessions: this.sessionCount,
      problem: outage ? describeOutage(outage) : null,
      ...(outage && { cause: outage.origin.cause }),
      ...(up && this.tunnel?.responsive === false && { unresponsive: true }),
      ...(up && !this.tunnel && { idle: true }),
    };
  }

  start(): void {
    this.connector.connect();
  }

  /** Opens a tunnel without delay for a waiting call, unless there is one that responds. */
  connectNow(): void {
    this.connector.retryNow();
  }

  /** Takes this peer out of use after a reload. Tunnels that have no session close at once. */
  retire(name: 'replaced' | 'removed'): void {
    this.enterFinal(name);
    for (const tunnel of [...this.tunnels.keys()]) {
      // StopCCN can be sent only once the LNS has assigned its Tunnel ID.
      if (tunnel.peerId === 0) this.discard(tunnel, 'it is no longer configured');
      else if (tunnel.sessions.size === 0) this.onTunnelEmpty(tunnel);
    }
  }

  stop(): void {
    this.enterFinal('stopped');
  }

  /** Accepts an SCCRQ from this LNS, or returns the reason for refusing it. */
  admit({ tieBreaker }: Avps): Admission | string {
    const ours = this.connector.pendingTunnel;
    const ourTieBreaker = ours && this.tunnels.get(ours)?.tieBreaker;
    if (ours && ourTieBreaker && tieBreaker) {
      // RFC 2661 section 4.4.3: the lower value wins, and if they are equal both ends lose.
      const order = Buffer.compare(tieBreaker, ourTieBreaker);
      if (order > 0) return 'its SCCRQ lost the tie break';
      this.discard(ours, 'lost the tie break');
      // Try again later, in case the LNS's tunnel does not come up.
      this.connector.retryWithBackoff();
      if (order === 0) return 'the tie break was a draw';
    }
    // A new SCCRQ may mean that the LNS has restarted, so check the existing tunnels.
    for (const tunnel of this.tunnels.keys()) tunnel.probe();
    if (this.tunnels.size >= MAX_TUNNELS) return `${this.lns.name} has too many tunnels`;
    return this.admission;
  }

  onTunnelUp(tunnel: Tunnel): void {
    this.tunnels.set(tunnel, { upAt: this.context.clock.now() });
    // The LNS is reachable, so a tunnel that does not respond is probably stale. Find out soon.
    for (const other of this.tunnels.keys()) {
      if (other.state === 'established' && !other.responsive) other.retryWithoutBackoff();
    }
    this.enterUp(tunnel);
    this.options.onChange();
  }

  /** Opens a second tunnel, because an LNS that has restarted ignores its old ones. */
  onTunnelStalled(tunnel: Tunnel): void {
    this.tunnels.set(tunnel, { ...this.tunnels.get(tunnel), hasStalled: true });
    this.connector.connect();
  }

  /** Closes a tunnel without sessions, if the peer is out of use or a newer tunnel replaced it. */
  onTunnelEmpty(tunnel: Tunnel): void {
    const isSuperseded = this.tunnels.get(tunnel)?.hasStalled && tunnel !== this.tunnel;
    if (this.isActive && !isSuperseded) return;
    // `onTunnelDown` ignores a tunnel that is not in the map. Leave it there only if the LNS was
    // removed, which is the only one of these cases that emits `tunnel-down`.
    if (this.state.name !== 'removed') this.tunnels.delete(tunnel);
    const message = this.isActive ? 'another tunnel replaces it' : 'it is no longer configured';
    tunnel.close({ result: StopResult.clear, message });
  }

  onTunnelDown(tunnel: Tunnel, reason: string, stopResult: number | undefined): void {
    const upAt = this.tunnels.get(tunnel)?.upAt;
    if (!this.tunnels.delete(tunnel)) return;
    if (upAt === undefined) {
      return this.onHandshakeFailed(tunnel, classifyFailure(reason, stopResult, false));
    }
    const ageMs = this.context.clock.now() - upAt;
    const { hasAcceptedSession: hasCallsNow, wasUsed } = tunnel.sessions;
    const isRefusal = !wasUsed && ageMs < REFUSAL_MS;
    const failure = classifyFailure(reason, stopResult, !isRefusal);
    const isIdleClose = isClear(stopResult) && !hasCallsNow && !isRefusal;
    if (isIdleClose || ageMs >= STABLE_MS) this.connector.resetBackoff();
    if (isIdleClose) return this.onIdleTunnelClosed(failure, wasUsed, ageMs);

    // Report the failure even if another tunnel is up, because this tunnel's calls are lost.
    this.enterDown(failure);
    if (this.tunnel) this.enterUp(this.tunnel);
    this.connector.retryWithBackoff();
    this.options.onChange();
  }

  onSessionRequest(session: Session, avps: Avps): void {
    this.options.onRequest(session, avps, this);
  }

  /** The LNS closed a tunnel that had no calls. That is normal, so the LNS stays up. */
  private onIdleTunnelClosed(lastEnd: TunnelFailure, wasUsed: boolean, ageMs: number): void {
    if (this.state.name === 'up') this.state.lastEnd = lastEnd;
    if (!this.isActive) return;
    const { helloIntervalMs } = this.options.tunnel;
    const wasUnused = !wasUsed && ageMs < helloIntervalMs;
    this.connector.onIdleTunnelClosed(wasUnused, helloIntervalMs);
  }

  private onHandshakeFailed({ peerId }: Tunnel, failure: TunnelFailure): void {
    if (!this.isActive) return;
    if (this.tunnel && peerId !== 0) {
      const message = `no second tunnel with ${this.lns.name}: ${failure.reason}`;
      warn(this.context, null, 'tunnel-refused', message);
    }
    this.onAttemptFailed(failure);
  }

  /**
   * An LNS that was up is reported down at once, so that calls go to another. An untried one gets
   * only a hint, because the likely cause is then its configuration.
   */
  private onSlowAnswer(): void {
    if (this.tunnel || this.isDown) return;
    if (this.isUp) return this.onAttemptFailed({ reason: NO_ANSWER, cause: 'silent' });
    const hint = 'check its address, its allow list, and that UDP gets through';
    warn(this.context, null, 'lns-silent', `${this.lns.name} has not answered yet; ${hint}`);
  }

  private onAttemptFailed(failure: TunnelFailure): void {
    this.connector.onAttemptFailed();
    const { reachability } = this;
    const isKnown =
      reachability.name === 'down' && reachability.outage.lastReason === failure.reason;
    if (this.tunnel || isKnown) return;
    this.enterDown(failure);
    this.options.onChange();
  }

  /** Emits `tunnel-up` only if the LNS was not up, or its name or RFC 3573 support changed. */
  private enterUp({ peerAvps, ignoredPeerAvps, peer }: Tunnel): void {
    const { name } = this.lns;
    const hostName = peerAvps.hostName ?? formatAddress(peer);
    const rfc3573 = supportsMdmst(peerAvps);
    const avpProblem = rfc3573 ? undefined : capabilityProblem(ignoredPeerAvps);
    const old = this.reachability.name === 'up' ? this.reachability : undefined;
    this.reachability = { name: 'up', hostName, rfc3573, avpProblem };
    if (old?.hostName !== hostName || old.rfc3573 !== rfc3573) {
      this.emit({ event: 'tunnel-up', peer: name, hostName, rfc3573 });
    }
    if (avpProblem && avpProblem !== old?.avpProblem) {
      const message = `${name} is not told of holds, because its RFC 3573 capability cannot be read: ${avpProblem}; "holdline conform" shows the bytes for the LNS's maker`;
      warn(this.context, null, 'hold-capability', message);
    }
  }

  private enterDown(failure: TunnelFailure): void {
    const old = this.reachability;
    const known =
      old.name === 'down' ? old.outage.origin : old.name === 'up' ? old.lastEnd : undefined;
    const outage = afterFailure(known, failure);
    this.reachability = { name: 'down', outage };
    this.emit({ event: 'tunnel-down', peer: this.lns.name, reason: describeOutage(outage) });
  }

  private enterFinal(name: FinalState['name']): void {
    this.state = { name, reachability: this.reachability };
    this.connector.stop();
  }

  private get reachability(): Reachability {
    return isFinal(this.state) ? this.state.reachability : this.state;
  }

  private set reachability(reachability: Reachability) {
    this.state = isFinal(this.state) ? { ...this.state, reachability } : reachability;
  }

  /** A replaced peer emits nothing, because events with its name now describe its replacement. */
  private emit(event: EventBody): void {
    if (this.state.name !== 'replaced') emit(this.context, null, event);
  }

  private openTunnel(peer: Address): Tunnel {
    const { endpoint, listening } = this.options;
    // A Tie Breaker requests a single tunnel, so the LNS may then close its other tunnels with this
    // LAC. Omit it if there is another tunnel to this address. Also omit it if any tunnel has
    // calls, because that tunnel may go to the same LNS under another address.
    const couldBeClosed = (other: Tunnel) =>
      other.state !== 'closing' && (other.peer.host === peer.host || other.sessions.size > 0);
    const isOnlyTunnel = !this.tunnel && !endpoint.tunnels.some(couldBeClosed);
    const tieBreaker = listening && isOnlyTunnel ? this.context.random(8) : undefined;
    const tunnel = endpoint.create(peer, this.admission);
    this.tunnels.set(tunnel, { tieBreaker });
    tunnel.open(tieBreaker);
    return tunnel;
  }

  /** Drops a tunnel without sending StopCCN, and without a change of state. */
  private discard(tunnel: Tunnel, reason: string): void {
    this.tunnels.delete(tunnel);
    tunnel.discard(reason);
  }
}
