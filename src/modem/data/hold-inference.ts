import { Timer, type Clock } from '../../core/clock.js';
import { Code, parseLcp } from '../../ppp/lcp.js';

const isQuestion = (frame: Buffer): boolean => parseLcp(frame)?.code === Code.echoRequest;

export interface InferenceOwner {
  /** Whether the modem is taking no data. */
  isBlocked(): boolean;
  silent(): void;
}

/** Notices a caller that was asked an LCP Echo-Request and has sent nothing since. */
export class HoldInference {
  private asked = false;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly afterMs: number,
    owner: InferenceOwner,
  ) {
    // A hold amid a download fills the port, and then the question cannot even be written.
    this.timer = new Timer(clock, () => (this.asked || owner.isBlocked()) && owner.silent());
  }

  queued(frame: Buffer): void {
    if (!this.timer.running && isQuestion(frame)) this.timer.start(this.afterMs);
  }

  written(frame: Buffer): void {
    if (this.asked || !isQuestion(frame)) return;
    this.asked = true;
    this.timer.start(this.afterMs);
  }

  reset(): void {
    this.asked = false;
    this.timer.stop();
  }
}
