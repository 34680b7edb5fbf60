import { Timer } from '../core/clock.js';
import { emit, warn, type Context } from '../core/context.js';
import { formatAddress, type Address, type Network } from '../core/network.js';
import type { TunnelStatus } from '../core/status.js';
import type { Avps } from '../l2tp/avps.js';
import type { Admission, Endpoint } from '../l2tp/endpoint.js';
import type { TunnelSettings } from '../l2tp/handshake.js';
import { knowsHold } from '../l2tp/hold-reporter.js';
import type { Session } from '../l2tp/session.js';
import type { Tunnel, TunnelOwner } from '../l2tp/tunnel.js';

const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 15_000;
/** A tunnel that dies younger than this, as after a refused SCCCN, does not reset the back-off. */
const STABLE_MS = 5000;
const SLOW_ANSWER_MS = 3500;
/** Ours, the LNS's, and ones that it left behind when it restarted. */
const MAX_TUNNELS = 8;

export interface LnsSettings {
  /** What events and line settings call it. */
  name: string;
  /** The host may be a name. */
  address: Address;
  /** Lower is tried first. Equal ones share the calls. */
  preference: number;
  secret: Buffer | undefined;
  hideAvps: boolean;
}

export interface UpstreamOptions {
  lns: LnsSettings;
  tunnel: Omit<TunnelSettings, 'secret' | 'hideAvps'>;
  endpoint: Endpoint;
  network: Network;
  /** Whether the LNS may open tunnels to us, so that two SCCRQs can cross. */
  listening: boolean;
  onRequest(session: Session, avps: Avps, from: Upstream): void;
}

/** One configured LNS. Keeps a tunnel to it up, whichever end opens it. */
export class Upstream implements TunnelOwner {
  readonly role = 'lac';
  readonly lns: LnsSettings;
  /** The IP addresses that its name last had. */
  addresses: string[] = [];
  /** When it was last offered a call, so that equals take turns. */
  lastAskedAt = -1;
  /** Each live tunnel, with the time when it came up. */
  private readonly tunnels = new Map<Tunnel, number | undefined>();
  private readonly admission: Admission;
  private readonly retry: Timer;
  private readonly slowAnswer: Timer;
  private retryMs = FIRST_RETRY_MS;
  private failures = 0;
  private tieBreaker: Buffer | undefined;
  private problem: string | null = null;
  private stopped = false;

  constructor(
    private readonly context: Context,
    private readonly options: UpstreamOptions,
  ) {
    const { name, secret, hideAvps } = (this.lns = options.lns);
    this.admission = {
      owner: this,
      settings: { ...options.tunnel, secret, hideAvps },
      onCreated: (tunnel) => this.tunnels.set(tunnel, undefined),
    };
    this.retry = new Timer(context.clock, () => this.connect());
    this.slowAnswer = new Timer(context.clock, () => {
      const cure = 'check its address, its allow list, and that UDP gets through';
      warn(context, null, 'lns-silent', `${name} has not answered yet; ${cure}`);
    });
  }

  /** The newest that is up. An older one may be to an LNS that has since restarted. */
  get tunnel(): Tunnel | undefined {
    return [...this.tunnels.keys()].findLast(({ state }) => state === 'established');
  }

  status(): TunnelStatus {
    const { tunnel } = this;
    const notUp = this.tunnels.size > 0 ? 'connecting' : 'down';
    return {
      peer: this.lns.name,
      state: tunnel ? 'up' : notUp,
      hostName: tunnel?.peerAvps.hostName ?? null,
      rfc3573: knowsHold(tunnel?.peerAvps ?? {}),
      sessions: [...this.tunnels.keys()].reduce((sum, { sessions }) => sum + sessions.size, 0),
      problem: tunnel ? null : this.problem,
    };
  }

  /** Looks the name up each time, as the LNS may have moved. */
  connect(): void {
    const { endpoint, network, listening } = this.options;
    const { host, port } = this.lns.address;
    network.resolve(host, (addresses) => {
      if (this.stopped || this.tunnel) return;
      if (addresses instanceof Error) return this.fail(addresses.message);
      this.addresses = addresses;
      const peer = { host: addresses[this.failures % addresses.length] ?? host, port };
      const tunnel = endpoint.create(peer, this.admission);
      this.tieBreaker = listening ? this.context.random(8) : undefined;
      if (this.problem === null) this.slowAnswer.start(SLOW_ANSWER_MS);
      tunnel.open(this.tieBreaker);
    });
  }

  stop(): void {
    this.stopped = true;
    this.retry.stop();
    this.slowAnswer.stop();
  }

  /** Decides on an SCCRQ from this LNS (RFC 2661 section 4.4.3, Tie Breaker). */
  admit({ tieBreaker }: Avps): Admission | string {
    if (this.stopped) return 'holdline is stopping';
    const ours = [...this.tunnels.keys()].find(({ state }) => state === 'wait-ctl-reply');
    if (ours && tieBreaker && this.tieBreaker) {
      const order = Buffer.compare(tieBreaker, this.tieBreaker);
      if (order > 0) return 'its SCCRQ lost the tie break';
      this.tunnels.delete(ours);
      ours.discard('lost the tie break');
      this.scheduleRetry();
      if (order === 0) return 'the tie break was a draw';
    }
    for (const tunnel of this.tunnels.keys()) tunnel.probe();
    if (this.tunnels.size >= MAX_TUNNELS) return `${this.lns.name} has too many tunnels`;
    return this.admission;
  }

  up(tunnel: Tunnel): void {
    this.tunnels.set(tunnel, this.context.clock.now());
    this.problem = null;
    this.retry.stop();
    this.slowAnswer.stop();
    const { peerAvps } = tunnel;
    const [peer, hostName] = [this.lns.name, peerAvps.hostName ?? formatAddress(tunnel.peer)];
    emit(this.context, null, { event: 'tunnel-up', peer, hostName, rfc3573: knowsHold(peerAvps) });
  }

  down(tunnel: Tunnel, reason: string): void {
    const upSince = this.tunnels.get(tunnel);
    if (!this.tunnels.delete(tunnel)) return;
    if (upSince !== undefined) {
      if (this.context.clock.now() - upSince >= STABLE_MS) this.retryMs = FIRST_RETRY_MS;
      this.report(reason);
    }
    if (this.stopped) return;
    if (upSince !== undefined) this.scheduleRetry();
    else if (!this.tunnel) this.fail(reason);
    else if (tunnel.peerId !== 0) {
      warn(
        this.context,
        null,
        'tunnel-refused',
        `no second tunnel with ${this.lns.name}: ${reason}`,
      );
    }
  }

  requested(session: Session, avps: Avps): void {
    this.options.onRequest(session, avps, this);
  }

  private fail(reason: string): void {
    this.failures++;
    this.slowAnswer.stop();
    if (reason !== this.problem) this.report(reason);
    this.scheduleRetry();
  }

  private report(reason: string): void {
    this.problem = reason;
    emit(this.context, null, { event: 'tunnel-down', peer: this.lns.name, reason });
  }

  private scheduleRetry(): void {
    const trying = [...this.tunnels.keys()].some(({ state }) => state === 'wait-ctl-reply');
    if (this.tunnel || trying || this.retry.running) return;
    this.retry.start(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
  }
}
