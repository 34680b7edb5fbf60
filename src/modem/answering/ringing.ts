import type { Clock } from '../../core/clock.js';
import type { Parties } from '../../core/events.js';
import type { Numbers } from '../results.js';

/** Rings come at most 6 s apart. After a longer silence the caller has given up. */
const GIVEN_UP_MS = 8000;

/** The rings and caller ID of the call that is coming in. */
export class Ringing {
  private rings = 0;
  private numbers: Numbers = {};
  private lastHeard = -Infinity;

  constructor(private readonly clock: Clock) {}

  get count(): number {
    return this.expired ? 0 : this.rings;
  }

  get heard(): Numbers {
    return this.expired ? {} : this.numbers;
  }

  ring(numbers: Numbers): void {
    this.identify(numbers);
    this.rings++;
  }

  identify({ calling, called }: Numbers): void {
    if (this.expired) this.clear();
    const before = this.numbers.calling;
    // Another calling number is another call, which must not inherit this one's called number.
    if (calling !== undefined && before !== undefined && calling !== before) this.numbers = {};
    if (calling !== undefined) this.numbers.calling = calling;
    if (called !== undefined) this.numbers.called = called;
    this.lastHeard = this.clock.now();
  }

  /** Hands the numbers to the call that is answered, and starts afresh. */
  take(): Parties {
    const { calling = null, called = null } = this.heard;
    this.clear();
    return { direction: 'incoming', calling, called };
  }

  clear(): void {
    this.rings = 0;
    this.numbers = {};
  }

  private get expired(): boolean {
    return this.clock.now() - this.lastHeard > GIVEN_UP_MS;
  }
}
