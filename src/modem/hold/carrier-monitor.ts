import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';

/** DCD is polled, because serialport has no event for a change of DCD. */
const POLL_MS = 100;
/**
 * How long DCD may be off before the carrier counts as lost. DCD also drops for a hold, and USB may
 * deliver the drop before the result code that reports the hold.
 */
const RESULT_WAIT_MS = 1000;

/**
 * The delay from a drop of DCD to the next poll. It lets text that the modem sent at the drop be
 * read first, because `onDcdOff` confirms only the text that has been read.
 */
const RESULT_LAG_MS = 5;

export interface CarrierMonitorOwner {
  /** Called at each poll that finds DCD still off. */
  onDcdOff(): void;
  /** DCD has stayed off for `RESULT_WAIT_MS`, and no hold was reported. */
  onCarrierLost(): void;
  /** DCD was off, and is on again. */
  onDcdRestored(): void;
}

/**
 * Polls the modem's DCD (carrier detect) signal during one call. DCD counts as off only after it
 * has been seen on, because some modems and cables never raise it.
 */
export class CarrierMonitor {
  isOff = false;
  /** When DCD last went off. */
  offAt = 0;
  private seenOn = false;
  private expectedOff = false;
  private stopped = false;
  private readonly pollTimer: Timer;
  private readonly lossTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly port: Serial,
    private readonly owner: CarrierMonitorOwner,
  ) {
    this.pollTimer = new Timer(clock, () => this.poll());
    this.lossTimer = new Timer(clock, () => owner.onCarrierLost());
    this.pollTimer.start(0);
  }

  /** Whether DCD is off although no hold was reported. */
  get isUnexpectedlyOff(): boolean {
    return this.isOff && !this.expectedOff;
  }

  /** Sets whether DCD is expected to be off, as it is during a reported hold. */
  expectOff(expectedOff: boolean): void {
    this.expectedOff = expectedOff;
    this.isOff = false;
    this.lossTimer.stop();
    // After a hold, DCD may rise later than the data resumes. Ignore it until it is seen on again.
    if (!expectedOff) this.seenOn = false;
  }

  stop(): void {
    this.stopped = true;
    this.pollTimer.stop();
    this.lossTimer.stop();
  }

  private poll(): void {
    this.port.readSignals((signals) => {
      if (this.stopped) return;
      const wasOff = this.isOff;
      this.seenOn ||= signals?.dcd === true;
      this.isOff = this.seenOn && signals?.dcd === false;
      this.pollTimer.start(this.isOff && !wasOff ? RESULT_LAG_MS : POLL_MS);
      if (!this.isUnexpectedlyOff) this.lossTimer.stop();
      else if (!this.lossTimer.running) this.lossTimer.start(RESULT_WAIT_MS);
      if (this.isOff && wasOff) this.owner.onDcdOff();
      else if (this.isOff) this.offAt = this.clock.now();
      else if (wasOff) this.owner.onDcdRestored();
    });
  }
}
