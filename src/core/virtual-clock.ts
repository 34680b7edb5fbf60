import type { Cancel, Clock } from './clock.js';

interface Alarm {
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
  private readonly alarms: Alarm[] = [];

  now(): number {
    return this.time;
  }

  date(): Date {
    return new Date(this.epoch + this.time);
  }

  get pending(): number {
    return this.alarms.length;
  }

  /** When the next timer is due, or Infinity if there is none. */
  get nextAt(): number {
    return this.alarms.at(-1)?.at ?? Infinity;
  }

  after(ms: number, action: () => void): Cancel {
    const alarm = { at: this.time + Math.max(0, ms), action };
    this.alarms.splice(this.alarms.findLastIndex(({ at }) => at > alarm.at) + 1, 0, alarm);
    return () => {
      const index = this.alarms.indexOf(alarm);
      if (index >= 0) this.alarms.splice(index, 1);
    };
  }

  /** Advances to the next timer and runs it. Returns false if there is none. */
  step(): boolean {
    const alarm = this.alarms.pop();
    if (!alarm) return false;
    this.time = alarm.at;
    alarm.action();
    return true;
  }

  advance(ms: number): void {
    const end = this.time + ms;
    while (this.nextAt <= end) this.step();
    this.time = end;
  }
}
