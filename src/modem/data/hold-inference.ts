/** Two ways to notice a hold that the modem does not report. docs/hold.md compares them. */
import { Timer, type Clock } from '../../core/clock.js';
import { Code, parseLcp } from '../../ppp/lcp.js';
import type { Downlink } from './downlink.js';

export interface HoldInference {
  /** A frame of the LNS's is on its way to the caller. */
  queued?(frame: Buffer): void;
  written?(frame: Buffer): void;
  /** The caller has sent something. */
  heard?(): void;
  stop(): void;
}

const isQuestion = (frame: Buffer): boolean => parseLcp(frame)?.code === Code.echoRequest;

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
    if (!this.timer.running && isQuestion(frame)) this.timer.start(this.afterMs);
  }

  written(frame: Buffer): void {
    if (this.asked || !isQuestion(frame)) return;
    this.asked = true;
    this.timer.start(this.afterMs);
  }

  heard(): void {
    this.stop();
  }

  stop(): void {
    this.asked = false;
    this.timer.stop();
  }
}

const ASK_AFTER_MS = 3000;
/** More than a full frame takes at 2,400 bit/s, the least that a retrain can leave. */
const HOLD_AFTER_MS = 8000;
/** How late a reply must be, beyond the time that the data ahead of its echo needs. */
const OVERDUE_MS = 4000;
const ASK_AGAIN_MS = 1000;
/** The modem may keep every echo for the caller's return, so they thin out as a hold goes on. */
const ASK_AGAIN_SHARE = 1 / 60;

/** Asks a silent caller itself, and goes on asking through the hold, to hear of the return. */
export class Asker implements HoldInference {
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly downlink: Downlink,
    private readonly owner: { mayAsk(): boolean; silent(): void },
  ) {
    this.timer = new Timer(clock, () => this.check());
    this.timer.start(ASK_AGAIN_MS);
  }

  stop(): void {
    this.timer.stop();
  }

  private check(): void {
    const { downlink, owner } = this;
    const now = this.clock.now();
    const silentMs = now - downlink.heardAt;
    const { answered } = downlink.echoes;
    // Until it has answered once it is asked, silent or not, or an early hold would be missed.
    if (answered && silentMs < ASK_AFTER_MS) return this.timer.start(ASK_AFTER_MS - silentMs);
    this.timer.start(Math.max(ASK_AGAIN_MS, silentMs * ASK_AGAIN_SHARE));
    if (!owner.mayAsk()) return;

    const lateMs = now - (downlink.replyDueAt ?? Infinity);
    if (lateMs >= 0 || downlink.replyDueAt === undefined) downlink.ask();
    if (answered && silentMs >= HOLD_AFTER_MS && lateMs >= OVERDUE_MS) owner.silent();
  }
}
