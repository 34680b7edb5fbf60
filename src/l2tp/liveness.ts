import { Timer, type Clock } from '../core/clock.js';

/**
 * A HELLO is sent when nothing is received for this long after data was sent. One-way traffic is
 * normal, and costs at most one HELLO per interval.
 */
const UNANSWERED_DATA_MS = 5000;
/**
 * The NAT keepalive interval. Some NATs expire a mapping after 30 s, and a HELLO may need retries.
 */
const WARM_MS = 12_000;
/**
 * The time from the first retransmission until the tunnel counts as stalled. It ends between the
 * channel's retransmissions at 1 s and 3 s.
 */
const STALL_MS = 1500;

export interface LivenessOwner {
  /** Sends a HELLO, unless another message is already waiting for its acknowledgement. */
  probe(): void;
  stalled(): void;
  /** Returns whether a NAT mapping must be kept alive. Only the packets that we send refresh it. */
  keepsWarm(): boolean;
}

/**
 * Decides when a tunnel sends a HELLO to check that its peer is alive (RFC 2661 section 5.5). It
 * records the time of each packet and checks those times when a timer fires, instead of restarting
 * a timer for each packet.
 */
export class Liveness {
  /** Whether STALL_MS has passed since a retransmission, with nothing at all received. */
  stalled = false;
  private lastHeard = 0;
  private lastSent = 0;
  private unansweredSince: number | undefined;
  private readonly silence: Timer;
  private readonly unanswered: Timer;
  private readonly stall: Timer;
  private readonly warmth: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly helloIntervalMs: number,
    private readonly owner: LivenessOwner,
  ) {
    this.silence = new Timer(clock, () => this.checkSilence());
    this.unanswered = new Timer(clock, () => this.checkUnanswered());
    this.warmth = new Timer(clock, () => this.checkWarmth());
    this.stall = new Timer(clock, () => {
      this.stalled = true;
      owner.stalled();
    });
  }

  start(): void {
    this.silence.start(this.helloIntervalMs);
    this.warmth.start(WARM_MS);
  }

  stop(): void {
    for (const timer of [this.silence, this.unanswered, this.stall, this.warmth]) timer.stop();
  }

  heard(): void {
    this.lastHeard = this.clock.now();
    this.unansweredSince = undefined;
    this.stalled = false;
    this.stall.stop();
  }

  sentControl(): void {
    this.lastSent = this.clock.now();
  }

  sentData(): void {
    this.lastSent = this.clock.now();
    if (this.unansweredSince !== undefined) return;
    this.unansweredSince = this.lastSent;
    if (!this.unanswered.running) this.unanswered.start(UNANSWERED_DATA_MS);
  }

  retransmitted(): void {
    if (!this.stalled && !this.stall.running) this.stall.start(STALL_MS);
  }

  private checkWarmth(): void {
    const remaining = Math.round(this.lastSent + WARM_MS - this.clock.now());
    if (remaining <= 0 && this.owner.keepsWarm()) this.owner.probe();
    this.warmth.start(remaining > 0 ? remaining : WARM_MS);
  }

  private checkSilence(): void {
    const remaining = Math.round(this.lastHeard + this.helloIntervalMs - this.clock.now());
    if (remaining <= 0) this.owner.probe();
    this.silence.start(remaining > 0 ? remaining : this.helloIntervalMs);
  }

  private checkUnanswered(): void {
    if (this.unansweredSince === undefined) return;
    const remaining = Math.round(this.unansweredSince + UNANSWERED_DATA_MS - this.clock.now());
    if (remaining > 0) this.unanswered.start(remaining);
    else this.owner.probe();
  }
}
