/** Runs generators that wait on a clock. Unlike async functions, they also run on a virtual one. */
import { Timer, type Clock } from '../core/clock.js';

const POLL_MS = 10;

interface Wait {
  ms: number;
  until: () => boolean;
}

export type Script<T> = Generator<Wait, T, void>;

/** Returns whether `until` became true within `ms`. */
export function* waitUntil(until: () => boolean, ms: number): Script<boolean> {
  if (!until()) yield { ms, until };
  return until();
}

export function* pause(ms: number): Script<void> {
  yield { ms, until: () => false };
}

/** Runs one script at a time. A new script replaces the one that is running. */
export class ScriptRunner {
  private poll: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(private readonly clock: Clock) {
    this.timer = new Timer(clock, () => this.poll?.());
  }

  run(script: Script<void>, done: () => void): void {
    let wait: Wait = { ms: 0, until: () => true };
    let deadline = 0;
    const poll = () => {
      if (wait.until() || this.clock.now() >= deadline) {
        const step = script.next();
        if (this.poll !== poll) return;
        if (step.done) return done();
        wait = step.value;
        deadline = this.clock.now() + wait.ms;
      }
      this.timer.start(POLL_MS);
    };
    this.poll = poll;
    this.timer.start(0);
  }
}
