import { Timer, type Clock } from '../core/clock.js';

/**
 * A HELLO is sent when nothing is received for this long after data was sent. One-way traffic is
 * normal, and costs at most one HELLO per interval.
 */
const UNANSWERED_DATA_MS = 5000;
/**
 * The NAT keepalive interval. Some NATs expire a mapping after 30 s, and a HELLO may need retries.
 */
const NAT_KEEPALIVE_MS = 12_000;
/**
 * The time from the first retransmission until the tunnel counts as stalled. It ends between the
 * channel's retransmissions at 1 s and 3 s.
 */
const STALL_MS = 1500;

export interface LivenessOwner {
  /** Sends a HELLO, unless another message is already waiting for its acknowledgement. */
  probe(): void;
  onStalled(): void;
  /** Returns whether a NAT mapping must be kept alive. Only the packets that we send refresh it. */
  needsNatKeepalive(): boolean;
}

/**
 * Decides when a tunnel sends a HELLO to check that its peer is alive (RFC 2661 section 5.5). It
 * records the time of each packet and checks those times when a timer fires, instead of restarting
 * a timer for each packet.
 */
export class Liveness {
  /** Whether STALL_MS has passed since a retransmission, with nothing at all received. */
  isStalled = false;
  private lastReceivedAt = 0;
  private lastSentAt = 0;
  private unansweredSince: number | undefined;
  private readonly helloTimer: Timer;
  private readonly unansweredDataTimer: Timer;
  private readonly stallTimer: Timer;
  private readonly natKeepaliveTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly helloIntervalMs: number,
    private readonly owner: LivenessOwner,
  ) {
    this.helloTimer = new Timer(clock, () => this.checkHelloInterval());
    this.unansweredDataTimer = new Timer(clock, () => this.checkUnansweredData());
    this.natKeepaliveTimer = new Timer(clock, () => this.checkNatKeepalive());
    this.stallTimer = new Timer(clock, () => {
      this.isStalled = true;
      owner.onStalled();
    });
  }

  start(): void {
    this.helloTimer.start(this.helloIntervalMs);
    this.natKeepaliveTimer.start(NAT_KEEPALIVE_MS);
  }

  stop(): void {
    for (const timer of [
      this.helloTimer,
      this.unansweredDataTimer,
      this.stallTimer,
      this.natKeepaliveTimer,
    ]) {
      timer.stop();
    }
  }

  onPacketReceived(): void {
    this.lastReceivedAt = this.clock.now();
    this.unansweredSince = undefined;
    this.isStalled = false;
    this.stallTimer.stop();
  }

  onControlSent(): void {
    this.lastSentAt = this.clock.now();
  }

  onDataSent(): void {
    this.lastSentAt = this.clock.now();
    if (this.unansweredSince !== undefined) return;
    this.unansweredSince = this.lastSentAt;
    if (!this.unansweredDataTimer.running) this.unansweredDataTimer.start(UNANSWERED_DATA_MS);
  }

  onRetransmit(): void {
    if (!this.isStalled && !this.stallTimer.running) this.stallTimer.start(STALL_MS);
  }

  private checkNatKeepalive(): void {
    const remainingMs = Math.round(this.lastSentAt + NAT_KEEPALIVE_MS - this.clock.now());
    if (remainingMs <= 0 && this.owner.needsNatKeepalive()) this.owner.probe();
    this.natKeepaliveTimer.start(remainingMs > 0 ? remainingMs : NAT_KEEPALIVE_MS);
  }

  private checkHelloInterval(): void {
    const remainingMs = Math.round(this.lastReceivedAt + this.helloIntervalMs - this.clock.now());
    if (remainingMs <= 0) this.owner.probe();
    this.helloTimer.start(remainingMs > 0 ? remainingMs : this.helloIntervalMs);
  }

  private checkUnansweredData(): void {
    if (this.unansweredSince === undefined) return;
    const remainingMs = Math.round(this.unansweredSince + UNANSWERED_DATA_MS - this.clock.now());
    if (remainingMs > 0) this.unansweredDataTimer.start(remainingMs);
    else this.owner.probe();
  }
}
