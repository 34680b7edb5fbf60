import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';

/** serialport has no event for a change of DCD. */
const POLL_MS = 100;
/** DCD also drops for a hold, and USB may deliver it before the text that says so. */
const TEXT_WAIT_MS = 1000;

/** Text that was sent as DCD dropped must be read before the drop confirms any. */
const TEXT_LAG_MS = 5;

export interface CarrierOwner {
  /** Called at each poll that finds DCD still off. */
  off(): void;
  /** DCD has stayed off, and nothing explained it. */
  lost(): void;
  /** It is on again. */
  back(): void;
}

/** Watches DCD through one call. It must be seen on before its being off means anything. */
export class CarrierWatch {
  isOff = false;
  /** When it last went off. */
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

  /** It is off, and no hold that is known explains that. */
  get isMissed(): boolean {
    return this.isOff && !this.excused;
  }

  /** While a hold is known, DCD is expected to be off. */
  excuse(excused: boolean): void {
    this.excused = excused;
    this.isOff = false;
    this.loss.stop();
    // After a hold DCD may lag behind the data, so it has to prove itself again.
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
