import type { Clock } from '../../core/clock.js';
import { addNumbers, isSure, type CallerId } from '../caller-id.js';

/** Rings come at most 6 s apart, so a gap of this length means that the caller has hung up. */
const GIVEN_UP_MS = 8000;

/** Counts the rings of an incoming call, and collects its caller ID. */
export class Ringing {
  private rings = 0;
  private known: CallerId = {};
  private lastHeard = -Infinity;

  constructor(private readonly clock: Clock) {}

  /** Whether a ring or caller ID arrived recently. Caller ID may come before the first ring. */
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
    // A different calling number means a new call, which must not inherit the old called number.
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
