import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { Address, Network } from '../core/network.js';
import type { Tunnel } from '../l2tp/tunnel.js';

const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 15_000;
/** Three SCCRQs have gone by then. */
const SLOW_ANSWER_MS = 3500;
/** However many calls wait, they add no more than one SCCRQ in this time. */
const URGE_MS = 1000;

export interface TunnelConnectorOwner {
  /** Whether a tunnel is still needed. */
  wanted(): boolean;
  /** Sends SCCRQ. */
  open(peer: Address): Tunnel;
  /** The SCCRQ is still being tried. */
  slow(): void;
  unresolved(problem: string): void;
}

/** Decides when to ask one LNS for a tunnel, and at which of its addresses. */
export class TunnelConnector {
  /** The IP addresses that its name last had. */
  addresses: string[] = [];
  private attempt: Tunnel | undefined;
  private resolving = false;
  private askedAt = -Infinity;
  private failures = 0;
  private retryMs = FIRST_RETRY_MS;
  private readonly retry: Timer;
  private readonly slowAnswer: Timer;

  constructor(
    private readonly context: Context,
    private readonly network: Network,
    private readonly address: Address,
    private readonly owner: TunnelConnectorOwner,
  ) {
    this.retry = new Timer(context.clock, () => this.open());
    this.slowAnswer = new Timer(context.clock, () => this.pending && owner.slow());
  }

  /** The tunnel whose SCCRQ has yet to be answered. */
  get pending(): Tunnel | undefined {
    return this.attempt?.state === 'wait-ctl-reply' ? this.attempt : undefined;
  }

  /** Looks the name up each time, as the LNS may have moved. */
  open(): void {
    if (this.resolving || this.pending || !this.owner.wanted()) return;
    const { host, port } = this.address;
    this.retry.stop();
    this.resolving = true;
    this.askedAt = this.context.clock.now();
    this.network.resolve(host, (found) => {
      this.resolving = false;
      if (!this.owner.wanted()) return;
      // A fault in DNS is no reason to leave an LNS that we know how to reach.
      if (!(found instanceof Error)) this.addresses = found;
      else if (this.addresses.length === 0) return this.owner.unresolved(found.message);
      const chosen = this.addresses[this.failures % this.addresses.length] ?? host;
      this.slowAnswer.start(SLOW_ANSWER_MS);
      this.attempt = this.owner.open({ host: chosen, port });
    });
  }

  /** A caller is waiting, so the back-off is cut short. */
  retryNow(): void {
    const now = this.context.clock.now();
    if (now - this.askedAt < URGE_MS || !this.owner.wanted()) return;
    this.askedAt = now;
    if (this.pending) this.pending.resend();
    else this.open();
  }

  /** After a fault, with a longer wait each time. */
  backOff(): void {
    if (this.pending || this.retry.running || !this.owner.wanted()) return;
    this.retry.start(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, MAX_RETRY_MS);
  }

  /** An attempt came to nothing, so the next goes to the next address. */
  failed(): void {
    this.failures++;
    this.backOff();
  }

  /** The LNS has shown that it works. */
  resetBackOff(): void {
    this.retryMs = FIRST_RETRY_MS;
    this.retry.stop();
  }

  openAfter(ms = FIRST_RETRY_MS): void {
    this.retry.start(ms);
  }

  stop(): void {
    this.retry.stop();
    this.slowAnswer.stop();
  }
}
