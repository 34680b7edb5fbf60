/** Replies that are off by less than this are even. */
const EVEN_MS = 40;
/** A few replies show only a part of it. */
const MARGIN = 2;
/** More tolerance than this would hide a slow line, and fill the port. */
const MOST_MS = 1200;
/** What a reply leaves of the estimate, an even one of it, and any of a single sign. */
const KEPT = { estimate: 0.995, afterEven: 0.96, sign: 0.96 };

export interface Timing {
  /** Against the model. */
  lateMs: number;
  /** Against the reply before, and the data between the two. */
  addedMs: number;
  /** How much of either the caller's own data may have caused. */
  upstreamMs: number;
  /** No data to speak of was ahead of the echo. */
  isBare: boolean;
}

/** How much longer than the line a caller itself may take over a reply. */
export class Unevenness {
  ms = 0;
  private lastLateMs = 0;
  private lastSignMs = 0;

  note({ lateMs, addedMs, upstreamMs, isBare }: Timing): void {
    // A slow line stays behind. So time that the next reply makes up, or that is lost with no data
    // to send, is a sign of the caller's own delay. A retrain gives one such sign, but not two.
    const madeUpMs = Math.min(this.lastLateMs, -lateMs);
    const signMs = Math.max(madeUpMs, isBare ? addedMs - upstreamMs : 0) - EVEN_MS;
    const seenTwiceMs = Math.min(signMs, MARGIN * this.lastSignMs);
    const kept = Math.abs(addedMs) < EVEN_MS && !isBare ? KEPT.afterEven : KEPT.estimate;
    this.ms = Math.min(Math.max(this.ms * kept, MARGIN * seenTwiceMs), MOST_MS);
    this.lastSignMs = Math.min(Math.max(this.lastSignMs * KEPT.sign, signMs), MOST_MS / MARGIN);
    this.lastLateMs = lateMs - upstreamMs;
  }
}
