export type Cancel = () => void;

/** The interface through which the protocol code reads the time and sets timers. */
export interface Clock {
  /**
   * Returns the milliseconds since an arbitrary start. It is monotonic, so use it for durations.
   */
  now(): number;
  /** Returns the wall-clock time. Use it only for timestamps. */
  date(): Date;
  after(ms: number, action: () => void): Cancel;
}

/** A restartable one-shot timer, so that its owner needs only one named field for it. */
export class Timer {
  private cancel: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly action: () => void,
  ) {}

  get running(): boolean {
    return this.cancel !== undefined;
  }

  start(ms: number): void {
    this.stop();
    this.cancel = this.clock.after(ms, () => {
      this.cancel = undefined;
      this.action();
    });
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
  }
}

/** Converts milliseconds to seconds, the unit of events and call records. */
export const toSeconds = (ms: number): number => Math.round(ms) / 1000;
