import type { Cancel, Clock } from './clock.js';

interface ScheduledTimer {
  at: number;
  action: () => void;
}

/**
 * A clock that moves only when `step` or `advance` is called. Timers that are due at the same time
 * run in the order in which they were set.
 */
export class VirtualClock implements Clock {
  /** The wall-clock time at the start, in milliseconds since 1970. */
  epoch = 0;
  private time = 0;
  /** Sorted with the latest first, so that the next timer due is popped off the end. */
  private readonly timers: ScheduledTimer[] = [];

  now(): number {
    return this.time;
  }

  date(): Date {
    return new Date(this.epoch + this.time);
  }

  get pending(): number {
    return this.timers.length;
  }

  /** When the next timer is due, or Infinity if there is none. */
  get nextAt(): number {
    return this.timers.at(-1)?.at ?? Infinity;
  }

  after(ms: number, action: () => void): Cancel {
    const timer = { at: this.time + Math.max(0, ms), action };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
    };
  }

  /** Advances to the next timer and runs it. Returns false if there is none. */
  step(): boolean {
    const timer = this.timers.pop();
    if (!timer) return false;
    this.time = timer.at;
    timer.action();
    return true;
  }

  advance(ms: number): void {
    const end = this.time + ms;
    while (this.nextAt <= end) this.step();
    this.time = end;
  }
}
