/**
 * Two ways to detect, from unanswered LCP echoes, a hold that the modem does not report.
 * docs/hold.md compares them under `--infer-hold`.
 */
import { Timer, type Clock } from '../../core/clock.js';
import { isEchoRequest } from '../../ppp/lcp.js';
import type { Downlink } from '../queue/downlink.js';
import type { Echoes } from '../queue/echoes.js';

export interface HoldInference {
  /** A frame from the LNS was queued for the caller. */
  queued?(frame: Buffer): void;
  /** A frame from the LNS was written to the port. */
  written?(frame: Buffer): void;
  /** Bytes arrived from the modem. */
  heard?(): void;
  /** The caller answered an Echo-Request. */
  answered?(): void;
  /** Starts detection again, after the caller has returned. */
  restart(): void;
  stop(): void;
}

/**
 * Sends nothing itself. Calls `onSilent` when the caller has sent nothing for `silenceMs` after an
 * Echo-Request from the LNS.
 */
export class Listener implements HoldInference {
  private asked = false;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly afterMs: number,
    downlink: Downlink,
    onSilent: () => void,
  ) {
    // A full port counts too: a hold during a download fills the port, and then the Echo-Request
    // cannot be written at all.
    this.timer = new Timer(clock, () => (this.asked || downlink.blocked) && onSilent());
  }

  queued(frame: Buffer): void {
    if (!this.timer.running && isEchoRequest(frame)) this.timer.start(this.afterMs);
  }

  written(frame: Buffer): void {
    if (this.asked || !isEchoRequest(frame)) return;
    this.asked = true;
    this.timer.start(this.afterMs);
  }

  heard(): void {
    this.stop();
  }

  restart(): void {
    this.stop();
  }

  stop(): void {
    this.asked = false;
    this.timer.stop();
  }
}

/** The first probe is sent after the caller has been silent for this long. */
const ASK_AFTER_MS = 3000;
/** The shortest time between probes. */
const ASK_AGAIN_MS = 1000;
/**
 * The time between probes grows to this share of the silence, because the modem may buffer every
 * probe until the caller returns.
 */
const ASK_AGAIN_SHARE = 1 / 60;
/**
 * The caller is suspected to be away when it has been silent, and a reply has been overdue, for
 * this long. That is soon enough for the bridge to answer the LNS before the LNS's echo limit.
 */
const AWAY_AFTER = { silentMs: 8000, lateMs: 4000 };
/**
 * A reply that is overdue by this much means a hold. A retrain takes up to 11 s. A hold lasts
 * longer than that, because it ends with the same training.
 */
const HOLD_AFTER_LATE_MS = 14_500;

export interface AskerOwner {
  /** The caller has stopped answering. The cause may be a retrain or a hold. */
  away(): void;
  /** The silence has lasted longer than a retrain can. */
  held(silentMs: number): void;
  /** The silence has lasted longer than the hold timeout and the grace period. */
  outlasted(): void;
}

/**
 * Sends its own Echo-Requests (probes) to a silent caller, and tells its owner how long the caller
 * has failed to answer. It keeps probing during the hold, because a reply shows the caller's
 * return.
 */
export class Asker implements HoldInference {
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly echoes: Echoes,
    private readonly longestHoldMs: number,
    private readonly owner: AskerOwner,
  ) {
    this.timer = new Timer(clock, () => this.check());
    this.restart();
  }

  /**
   * Probes again at once until the caller counts as reliable, so that an early hold is detected.
   */
  answered(): void {
    if (!this.echoes.steady && this.echoes.lateMs === undefined) this.echoes.ask();
  }

  restart(): void {
    this.timer.start(ASK_AGAIN_MS);
  }

  stop(): void {
    this.timer.stop();
  }

  private check(): void {
    const { echoes, owner } = this;
    const silentMs = this.clock.now() - echoes.heardAt;
    const { steady, answers, lateMs } = echoes;
    if (steady && silentMs < ASK_AFTER_MS && lateMs === undefined) {
      return this.timer.start(ASK_AFTER_MS - silentMs);
    }
    this.timer.start(Math.max(ASK_AGAIN_MS, silentMs * ASK_AGAIN_SHARE));
    if (lateMs === undefined || lateMs >= 0) echoes.ask();
    if (!answers || silentMs < AWAY_AFTER.silentMs || (lateMs ?? 0) < AWAY_AFTER.lateMs) return;
    if (silentMs >= this.longestHoldMs) owner.outlasted();
    else if (steady && (lateMs ?? 0) >= HOLD_AFTER_LATE_MS) owner.held(silentMs);
    else owner.away();
  }
}
