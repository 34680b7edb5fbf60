import type { Clock } from '../../core/clock.js';
import { mergeNumbers, hasTrustedNumber, type CallerId } from '../caller-id.js';

/** Rings come at most 6 s apart, so a gap of this length means that the caller has hung up. */
export const RING_TIMEOUT_MS = 8000;
/** The fields of one caller ID report arrive within this time. */
const BURST_MS = 1000;

/** Whether the two reports are certain to be of different calls. */
export const isOtherCaller = (a: CallerId, b: CallerId): boolean =>
  hasTrustedNumber(a) && hasTrustedNumber(b) && a.calling !== b.calling;

/** Counts the rings of an incoming call, and collects its caller ID. */
export class Ringing {
  private rings = 0;
  private known: CallerId = {};
  private lastActivityAt = -Infinity;
  private isUpdated = false;
  private trustedNumberAt = -Infinity;

  constructor(private readonly clock: Clock) {}

  /** Whether a ring or caller ID arrived recently. Caller ID may come before the first ring. */
  get active(): boolean {
    return this.clock.now() - this.lastActivityAt <= RING_TIMEOUT_MS;
  }

  get count(): number {
    return this.active ? this.rings : 0;
  }

  get numbers(): CallerId {
    return this.active ? this.known : {};
  }

  addRing(numbers: CallerId): void {
    this.addCallerId(numbers);
    this.rings++;
  }

  addCallerId(received: CallerId): void {
    if (!this.active) this.clear();
    const now = (this.lastActivityAt = this.clock.now());
    this.isUpdated = true;
    // Some exchanges send the number and then, in the same burst, that it is unavailable.
    if (received.calling === null && now - this.trustedNumberAt < BURST_MS) return;
    if (received.calling && hasTrustedNumber(received)) this.trustedNumberAt = now;
    // A different calling number means a new call, which must not inherit the old called number.
    this.known = mergeNumbers(isOtherCaller(received, this.known) ? {} : this.known, received);
  }

  /** Returns whether a ring or a calling number has arrived since this was last called. */
  takeUpdate(): boolean {
    const { isUpdated } = this;
    this.isUpdated = false;
    return isUpdated && (this.rings > 0 || this.known.calling !== undefined);
  }

  clear(): void {
    this.rings = 0;
    this.known = {};
    this.lastActivityAt = this.trustedNumberAt = -Infinity;
  }
}
