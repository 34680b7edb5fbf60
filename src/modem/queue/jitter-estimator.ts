/** Replies that are off by less than this are even. */
const EVEN_MS = 40;
/** A few replies show only a part of it. */
const MARGIN = 2;
/** More tolerance than this would hide a slow line, and fill the port. */
const MOST_MS = 1200;
/** Less than this is not why a line seems slow. */
const NOTICED_MS = 200;
/** What a reply leaves of the estimate, one in an even run of it, and any of a single sign. */
const KEPT = { estimate: 0.995, whileEven: 0.93, sign: 0.96 };
/** So many even replies in a row are no accident. */
const EVEN_RUN = 4;

export interface Timing {
  /** Against the model. */
  lateMs: number;
  /** Against the reply before, and the data between the two. */
  addedMs: number;
  /** How much of either the caller's own data may have caused. */
  upstreamMs: number;
  /** That data and how long it seemed to take, if there was any to speak of. */
  sample: { bytes: number; ms: number } | undefined;
}

/** How much longer than the line a caller itself may take over a reply. */
export class JitterEstimator {
  ms = 0;
  private lastLateMs = 0;
  private lastSignMs = 0;
  private lastMsPerByte = 0;
  private evenRun = 0;

  get isUneven(): boolean {
    return this.ms > NOTICED_MS && this.evenRun < EVEN_RUN;
  }

  note({ lateMs, addedMs, upstreamMs, sample }: Timing): void {
    // A slow line stays behind. So time that the next reply makes up, or that is lost with no data
    // to send, is a sign of the caller's own delay. A retrain gives one such sign, but not two.
    const madeUpMs = Math.min(this.lastLateMs, -lateMs);
    const signMs = Math.max(madeUpMs, sample ? 0 : addedMs - upstreamMs) - EVEN_MS;
    const seenTwiceMs = Math.min(signMs, MARGIN * this.lastSignMs);
    // Against the sample before, as the model's rate may be wrong because of this very estimate.
    const offMs = sample ? sample.ms - sample.bytes * this.lastMsPerByte : addedMs;
    this.evenRun = Math.abs(offMs) < EVEN_MS ? this.evenRun + 1 : 0;
    if (sample) this.lastMsPerByte = sample.ms / sample.bytes;
    const kept = this.evenRun >= EVEN_RUN ? KEPT.whileEven : KEPT.estimate;
    this.ms = Math.min(Math.max(this.ms * kept, MARGIN * seenTwiceMs), MOST_MS);
    this.lastSignMs = Math.min(Math.max(this.lastSignMs * KEPT.sign, signMs), MOST_MS / MARGIN);
    this.lastLateMs = lateMs - upstreamMs;
  }
}
