/**
 * Estimates how long the caller itself may delay an echo reply, as a slow or busy computer does.
 * Without this, the rate estimator would take each such delay for a slow line.
 *
 * The model: a slow line delays a reply and all replies after it, and only when there is data to
 * send. So two observations are caused by the caller and not by the line:
 *
 * - A reply is late, and the next reply makes up that time.
 * - A reply is late although almost no data was ahead of it.
 *
 * The estimate is a peak detector with exponential decay over those observations. One observation
 * does not raise it, because a retrain also causes one. A second observation has to confirm it.
 * The estimate decays slowly, and faster once a run of replies has been steady.
 */

/** A timing error below this is the line's own noise, and not jitter. */
const TOLERANCE_MS = 40;
/** Observed delays are multiplied by this factor, because a few replies rarely show the longest. */
const SAFETY_FACTOR = 2;
/** The highest estimate. A higher one would hide a slow line, and the port would fill. */
const MAX_JITTER_MS = 1200;
/** Jitter below this cannot make the line seem slow. */
const SIGNIFICANT_MS = 200;
/** This many steady replies in a row show that the jitter has stopped. Fewer occur by chance. */
const STEADY_RUN_REPLIES = 4;
/** The share of the estimate kept at each reply. It halves in 140 replies, as jitter recurs. */
const ESTIMATE_DECAY = 0.995;
/** The share kept at each reply of a steady run. It halves in 10 replies, to cut delay soon. */
const STEADY_DECAY = 0.93;
/** The share of `peakDelayMs` kept at each reply. It halves in 17, so rare retrains never pair. */
const PEAK_DECAY = 0.96;

/** The timing of one echo reply, as the rate estimator measured it. */
export interface ReplyTiming {
  /** How much later than predicted the reply came. Negative if it came early. */
  lateMs: number;
  /** The time since the previous reply that the data between the two does not explain. */
  addedDelayMs: number;
  /** How much of either delay the caller's own upload may have caused. */
  uploadWaitMs: number;
  /** The data between the two replies and its apparent duration. Undefined if there was little. */
  sample: { bytes: number; ms: number } | undefined;
}

export class JitterEstimator {
  /** The estimate. */
  ms = 0;
  /** The largest recent observation, which a new one needs as its confirmation. */
  private peakDelayMs = 0;
  /** How late the previous reply was, apart from the upload. */
  private previousLateMs = 0;
  /** The cost of a byte in the previous sample. */
  private previousMsPerByte = 0;
  /** The number of steady replies in a row. */
  private steadyReplies = 0;

  /** Whether the caller's jitter is large enough, and recent enough, to distort the rate. */
  get isSignificant(): boolean {
    return this.ms > SIGNIFICANT_MS && !this.isSteady;
  }

  onEchoReply(timing: ReplyTiming): void {
    this.countSteadyReplies(timing);
    const confirmedMs = this.confirm(this.observeCallerDelay(timing));
    const decayedMs = this.ms * (this.isSteady ? STEADY_DECAY : ESTIMATE_DECAY);
    this.ms = Math.min(Math.max(decayedMs, SAFETY_FACTOR * confirmedMs), MAX_JITTER_MS);
  }

  private get isSteady(): boolean {
    return this.steadyReplies >= STEADY_RUN_REPLIES;
  }

  /** Returns the delay in this reply that the line cannot have caused. It may be negative. */
  private observeCallerDelay({ lateMs, addedDelayMs, uploadWaitMs, sample }: ReplyTiming): number {
    const madeUpMs = Math.min(this.previousLateMs, -lateMs);
    const lateWithoutDataMs = sample ? 0 : addedDelayMs - uploadWaitMs;
    this.previousLateMs = lateMs - uploadWaitMs;
    return Math.max(madeUpMs, lateWithoutDataMs) - TOLERANCE_MS;
  }

  /** Returns as much of `delayMs` as a recent observation confirms, and remembers this one. */
  private confirm(delayMs: number): number {
    const confirmedMs = Math.min(delayMs, SAFETY_FACTOR * this.peakDelayMs);
    const peakMs = Math.max(this.peakDelayMs * PEAK_DECAY, delayMs);
    this.peakDelayMs = Math.min(peakMs, MAX_JITTER_MS / SAFETY_FACTOR);
    return confirmedMs;
  }

  /**
   * A reply is steady if its sample agrees with the previous sample. It is not compared with the
   * estimated rate, because a wrong jitter estimate keeps that rate wrong too.
   */
  private countSteadyReplies({ addedDelayMs, sample }: ReplyTiming): void {
    const errorMs = sample ? sample.ms - sample.bytes * this.previousMsPerByte : addedDelayMs;
    this.steadyReplies = Math.abs(errorMs) < TOLERANCE_MS ? this.steadyReplies + 1 : 0;
    if (sample) this.previousMsPerByte = sample.ms / sample.bytes;
  }
}
