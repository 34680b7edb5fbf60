import { Timer, type Clock } from '../core/clock.js';

/** One-way traffic is normal, so it costs no more than a HELLO this often. */
const UNANSWERED_DATA_MS = 5000;
/** Some NATs forget after 30 s, and a HELLO may need a few tries. */
const WARM_MS = 12_000;
/** From the first retransmission. It falls between the channel's tries, at 1 s and 3 s. */
const STALL_MS = 1500;

export interface LivenessOwner {
  /** Sends a HELLO, unless another message is already waiting for its acknowledgement. */
  probe(): void;
  stalled(): void;
  /** Whether a NAT must not forget the path. Only what we send keeps its mapping. */
  keepsWarm(): boolean;
}

/**
 * Decides when a tunnel should ask whether its peer is still there (RFC 2661 section 5.5). It
 * notes the times of packets and reads them later, instead of restarting a timer for each one.
 */
export class Liveness {
  /** A message has been sent twice, and nothing at all has come back since. */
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
