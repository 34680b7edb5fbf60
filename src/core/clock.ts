export type Cancel = () => void;

export interface Clock {
  /** Milliseconds from an arbitrary start. Never jumps, so use it for durations. */
  now(): number;
  /** The time of day, for stamps alone. */
  date(): Date;
  after(ms: number, action: () => void): Cancel;
}

/** A one-shot timer that can be restarted, so that its owner keeps one named field for it. */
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

/** Milliseconds as the seconds that events and records carry. */
export const toSeconds = (ms: number): number => Math.round(ms) / 1000;
