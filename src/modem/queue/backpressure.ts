import { Timer, type Clock } from '../../core/clock.js';

/** A pause ends if no frame has left the queue for this long. At 2,400 bit/s one takes 5 s. */
const MAX_STANDSTILL_MS = 8000;

/** Stops or restarts the sender of a call's frames, as flow control does on a serial port. */
export type FlowControl = (paused: boolean) => void;

/**
 * Pauses the sender while a queue is over its limit, so that the queue need not drop frames.
 *
 * A pause also holds back the sender's LCP echoes, and a sender that gets no replies may hang up.
 * So a pause lasts only while the queue moves, and not through a hold or on a dead line.
 */
export class Backpressure {
  private state: 'flowing' | 'paused' | 'suspended' = 'flowing';
  private readonly standstillTimer: Timer;

  constructor(
    clock: Clock,
    private readonly flowControl: FlowControl,
  ) {
    this.standstillTimer = new Timer(clock, () => this.suspend());
  }

  onOverLimit(): void {
    if (this.state === 'flowing') this.enter('paused');
  }

  onFrameSent(isOverLimit: boolean): void {
    this.enter(isOverLimit ? 'paused' : 'flowing');
  }

  /** Lets the sender run until the queue moves again. */
  suspend(): void {
    this.enter('suspended');
  }

  private enter(state: typeof this.state): void {
    const [wasPaused, isPaused] = [this.state === 'paused', state === 'paused'];
    this.state = state;
    if (isPaused) this.standstillTimer.start(MAX_STANDSTILL_MS);
    else this.standstillTimer.stop();
    if (isPaused !== wasPaused) this.flowControl(isPaused);
  }
}
