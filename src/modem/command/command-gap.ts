import { Timer, type Clock } from '../../core/clock.js';
import { isNewline } from '../text-reader.js';

/** V.250 section 5.5: a modem may ignore a command for this long after it has sent a result. */
export const COMMAND_GAP_MS = 100;
export const MAX_COMMAND_GAP_MS = 250;
/** A command waits for at most this many gaps, so that endless text cannot block it. */
const MAX_WAITS = 4;

/**
 * Delays a command until the gap has passed since the modem's last line of text. Unsolicited
 * results such as RING and NO CARRIER start a gap too.
 */
export class CommandGap {
  private lineEndedAt = -Infinity;
  private waiting: { action: () => void; waitsLeft: number } | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly gapMs: number,
  ) {
    this.timer = new Timer(clock, () => this.runIfDue());
  }

  onBytes(bytes: Buffer): void {
    if (isNewline(bytes.at(-1))) this.onLineEnd();
  }

  onLineEnd(): void {
    this.lineEndedAt = this.clock.now();
  }

  /** Runs `action` when the gap has passed, which may be at once. Replaces any waiting action. */
  runAfter(action: () => void): void {
    this.timer.stop();
    this.waiting = { action, waitsLeft: MAX_WAITS };
    this.runIfDue();
  }

  cancel(): void {
    this.timer.stop();
  }

  private runIfDue(): void {
    if (!this.waiting) return;
    const remainingMs = this.lineEndedAt + this.gapMs - this.clock.now();
    if (remainingMs > 0 && this.waiting.waitsLeft-- > 0) this.timer.start(Math.ceil(remainingMs));
    else this.waiting.action();
  }
}
