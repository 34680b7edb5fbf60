import type { Clock } from '../../core/clock.js';
import { addNumbers, isSure, type CallerId } from '../caller-id.js';

/** Rings come at most 6 s apart. After a longer silence the caller has given up. */
const GIVEN_UP_MS = 8000;

/** The rings and caller ID of the call that is coming in. */
export class Ringing {
  private rings = 0;
  private known: CallerId = {};
  private lastHeard = -Infinity;

  constructor(private readonly clock: Clock) {}

  /** Caller ID may come before the first ring. */
  get active(): boolean {
    return this.clock.now() - this.lastHeard <= GIVEN_UP_MS;
  }

  get count(): number {
    return this.active ? this.rings : 0;
  }

  get numbers(): CallerId {
    return this.active ? this.known : {};
  }

  ring(numbers: CallerId): void {
    this.identify(numbers);
    this.rings++;
  }

  identify(heard: CallerId): void {
    if (!this.active) this.clear();
    // Another calling number is another call, which must not inherit this one's called number.
    const another = isSure(heard) && isSure(this.known) && heard.calling !== this.known.calling;
    this.known = addNumbers(another ? {} : this.known, heard);
    this.lastHeard = this.clock.now();
  }

  clear(): void {
    this.rings = 0;
    this.known = {};
    this.lastHeard = -Infinity;
  }
}
