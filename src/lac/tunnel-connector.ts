import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { Address, Network } from '../core/network.js';
import type { Tunnel } from '../l2tp/tunnel.js';

const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 15_000;
/** An attempt counts as slow after this time, in which the SCCRQ has been sent three times. */
const SLOW_ANSWER_MS = 3500;
/** The least time between SCCRQs that `retryNow` causes, however many calls are waiting. */
const MIN_RETRY_NOW_INTERVAL_MS = 1000;

export interface TunnelConnectorOwner {
  needsTunnel(): boolean;
  /** Creates a tunnel to `peer`, and sends its SCCRQ. */
  openTunnel(peer: Address): Tunnel;
  /** The SCCRQ has had no answer for `SLOW_ANSWER_MS`, and is still being retransmitted. */
  onSlowAnswer(): void;
  onDnsFailure(problem: string): void;
}

/** The latest attempt to open a tunnel. */
type Attempt = { name: 'none' } | { name: 'resolving' } | { name: 'sent'; tunnel: Tunnel };

/**
 * Decides when to open a tunnel to one LNS, and to which of its IP addresses. After a failure it
 * retries with exponential backoff, and tries the addresses in rotation.
 */
export class TunnelConnector {
  /** The IP addresses from the last successful lookup of the LNS's name. */
  addresses: string[] = [];
  private attempt: Attempt = { name: 'none' };
  private lastAttemptAt = -Infinity;
  private failures = 0;
  private retryMs = FIRST_RETRY_MS;
  /** Whether the last tunnel that the LNS closed as idle had never been of use. */
  private lastIdleTunnelWasUnused = false;
  private readonly retryTimer: Timer;
  private readonly slowAnswerTimer: Timer;

  constructor(
    private readonly context: Context,
    private readonly network: Network,
    private readonly address: Address,
    private readonly owner: TunnelConnectorOwner,
  ) {
    this.retryTimer = new Timer(context.clock, () => this.connect());
    this.slowAnswerTimer = new Timer(context.clock, () => {
      if (this.pendingTunnel) owner.onSlowAnswer();
    });
  }

  /** The tunnel whose SCCRQ has not been answered yet, if there is one. */
  get pendingTunnel(): Tunnel | undefined {
    const { attempt } = this;
    const isPending = attempt.name === 'sent' && attempt.tunnel.state === 'wait-ctl-reply';
    return isPending ? attempt.tunnel : undefined;
  }

  /** Starts an attempt if one is needed. It resolves the name each time, as the LNS may move. */
  connect(): void {
    if (this.attempt.name === 'resolving' || this.pendingTunnel) return;
    if (!this.owner.needsTunnel()) return;
    this.retryTimer.stop();
    this.attempt = { name: 'resolving' };
    this.lastAttemptAt = this.context.clock.now();
    this.network.resolve(this.address.host, (result) => this.onResolved(result));
  }

  /** Skips the backoff, because a call is waiting for the tunnel. */
  retryNow(): void {
    const now = this.context.clock.now();
    if (now - this.lastAttemptAt < MIN_RETRY_NOW_INTERVAL_MS || !this.owner.needsTunnel()) return;
    this.lastAttemptAt = now;
    if (this.pendingTunnel) this.pendingTunnel.resend();
    else this.connect();
  }

  /** Schedules the next attempt, and doubles the delay for the one after it. */
  retryWithBackoff(): void {
    if (this.pendingTunnel || this.retryTimer.running || !this.owner.needsTunnel()) return;
    this.retryTimer.start(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
  }

  /** Schedules an attempt to the LNS's next address, unless an attempt is still in progress. */
  onAttemptFailed(): void {
    if (this.pendingTunnel) return;
    this.failures++;
    this.retryWithBackoff();
  }

  /**
   * The LNS closed an idle tunnel. Some LNSs send the same StopCCN when they shut down, so
   * reconnect at once to find out. If the LNS has closed two unused tunnels in a row, that is its
   * policy, and the next attempt waits `pollIntervalMs`.
   */
  onIdleTunnelClosed(wasUnused: boolean, pollIntervalMs: number): void {
    const isPolicy = wasUnused && this.lastIdleTunnelWasUnused;
    this.lastIdleTunnelWasUnused = wasUnused;
    this.retryTimer.start(isPolicy ? pollIntervalMs : FIRST_RETRY_MS);
  }

  resetBackoff(): void {
    this.retryMs = FIRST_RETRY_MS;
    this.retryTimer.stop();
  }

  stop(): void {
    this.retryTimer.stop();
    this.slowAnswerTimer.stop();
  }

  private onResolved(result: string[] | Error): void {
    this.attempt = { name: 'none' };
    if (!this.owner.needsTunnel()) return;
    // If the lookup failed, use the addresses from the last one: the LNS may still be reachable.
    if (!(result instanceof Error)) this.addresses = result;
    else if (this.addresses.length === 0) return this.owner.onDnsFailure(result.message);
    const host = this.addresses[this.failures % this.addresses.length] ?? this.address.host;
    this.slowAnswerTimer.start(SLOW_ANSWER_MS);
    const tunnel = this.owner.openTunnel({ host, port: this.address.port });
    this.attempt = { name: 'sent', tunnel };
  }
}
