import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';

/** DCD is polled, because serialport has no event for a change of DCD. */
const POLL_MS = 100;
/**
 * How long DCD may be off before the carrier counts as lost. DCD also drops for a hold, and USB may
 * deliver the drop before the result code that reports the hold.
 */
const TEXT_WAIT_MS = 1000;

/**
 * The delay from a drop of DCD to the next poll. It lets text that the modem sent at the drop be
 * read first, because `onDcdOff` confirms only the text that has been read.
 */
const TEXT_LAG_MS = 5;

export interface CarrierOwner {
  /** Called at each poll that finds DCD still off. */
  off(): void;
  /** DCD has stayed off for `RESULT_WAIT_MS`, and no hold was reported. */
  lost(): void;
  /** DCD was off, and is on again. */
  back(): void;
}

/**
 * Polls the modem's DCD (carrier detect) signal during one call. DCD counts as off only after it
 * has been seen on, because some modems and cables never raise it.
 */
export class CarrierWatch {
  isOff = false;
  /** When DCD last went off. */
  offAt = 0;
  private seenOn = false;
  private excused = false;
  private stopped = false;
  private readonly poll: Timer;
  private readonly loss: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly port: Serial,
    private readonly owner: CarrierOwner,
  ) {
    this.poll = new Timer(clock, () => this.read());
    this.loss = new Timer(clock, () => owner.lost());
    this.poll.start(0);
  }

  /** Whether DCD is off although no hold was reported. */
  get isMissed(): boolean {
    return this.isOff && !this.excused;
  }

  /** Sets whether DCD is expected to be off, as it is during a reported hold. */
  excuse(excused: boolean): void {
    this.excused = excused;
    this.isOff = false;
    this.loss.stop();
    // After a hold, DCD may rise later than the data resumes. Ignore it until it is seen on again.
    if (!excused) this.seenOn = false;
  }

  stop(): void {
    this.stopped = true;
    this.poll.stop();
    this.loss.stop();
  }

  private read(): void {
    this.port.readSignals((signals) => {
      if (this.stopped) return;
      const wasOff = this.isOff;
      this.seenOn ||= signals?.dcd === true;
      this.isOff = this.seenOn && signals?.dcd === false;
      this.poll.start(this.isOff && !wasOff ? TEXT_LAG_MS : POLL_MS);
      if (!this.isMissed) this.loss.stop();
      else if (!this.loss.running) this.loss.start(TEXT_WAIT_MS);
      if (this.isOff && wasOff) this.owner.off();
      else if (this.isOff) this.offAt = this.clock.now();
      else if (wasOff) this.owner.back();
    });
  }
}
