/** Two ways to notice a hold that the modem does not report. docs/hold.md compares them. */
import { Timer, type Clock } from '../../core/clock.js';
import { isEchoRequest } from '../../ppp/lcp.js';
import type { Downlink } from '../queue/downlink.js';
import type { Echoes } from '../queue/echoes.js';

export interface HoldInference {
  /** A frame of the LNS's is on its way to the caller. */
  queued?(frame: Buffer): void;
  written?(frame: Buffer): void;
  /** The caller has sent something. */
  heard?(): void;
  /** It has answered an echo. */
  answered?(): void;
  /** It was away, and is back. */
  restart(): void;
  stop(): void;
}

/** Notices a caller that has sent nothing for a set time after an Echo-Request from the LNS. */
export class Listener implements HoldInference {
  private asked = false;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly afterMs: number,
    downlink: Downlink,
    onSilent: () => void,
  ) {
    // A hold amid a download fills the port, and then the question cannot even be written.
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

const ASK_AFTER_MS = 3000;
const ASK_AGAIN_MS = 1000;
/** The modem may keep every echo for the caller's return, so they thin out as a hold goes on. */
const ASK_AGAIN_SHARE = 1 / 60;
/** Soon enough for an LNS's echo limit. Lateness is beyond the time that the data ahead needs. */
const AWAY_AFTER = { silentMs: 8000, lateMs: 4000 };
/** Well over the 11 s that a retrain can take. A hold ends in such a training, so it is longer. */
const HOLD_AFTER_LATE_MS = 14_500;

export interface AskerOwner {
  /** The caller cannot answer for now, which may be a retrain. */
  away(): void;
  held(silentMs: number): void;
  /** The silence is longer than a hold can be. */
  outlasted(): void;
}

/** Asks a silent caller itself, and goes on asking through the hold, to hear of the return. */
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

  /** Until it is steady it is asked again at once, or an early hold would be missed. */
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
