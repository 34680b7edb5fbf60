/**
 * Estimates the rate of the phone line toward the caller, and how much data is still on its way.
 *
 * Neither the kernel nor the modem reports how much it has buffered, and compression and retrains
 * move the real rate far from the speed in CONNECT. So both must be measured.
 *
 * The model is one FIFO link with a fixed cost for each byte, and a fixed round-trip time:
 *
 *     finish(write) = max(finish(previous write), time of the write) + bytes * msPerByte
 *     reply time    = finish(Echo-Request) + base round trip + caller's delay
 *
 * The caller's delay is unknown, but it has bounds: at least 0, and at most the caller's jitter
 * plus the wait behind its own upload. So an echo reply does not give the time at which the data
 * ahead of the request finished, but a range for it. Each reply has three effects:
 *
 * 1. The predicted finish time is moved into that range. That corrects the backlog.
 * 2. This range and the previous reply's range bound `msPerByte`, the cost of a byte. If the cost
 *    is outside those bounds, it moves halfway to them. Inside them it stays, except in the two
 *    cases of `preferredCost`.
 * 3. The prediction error goes to the jitter estimator, which sets the width of later ranges.
 */
import { JitterEstimator } from './jitter-estimator.js';

/** Error correction sends data in blocks, so a reply's time may differ from the model's by this. */
const TIMING_NOISE_MS = 25;
/** With fewer bytes between two echoes, timing noise hides the rate, so they give no sample. */
const MIN_SAMPLE_BYTES = 400;
/** The highest rate: V.44 compression at its best. */
const MAX_BYTES_PER_SECOND = 64_000;
/** The lowest rate: 300 bit/s, the slowest modulation. */
const MIN_BYTES_PER_SECOND = 30;
/**
 * Limits memory if the caller never replies. Above it, the older half of the writes is forgotten.
 */
const MAX_UNCONFIRMED_WRITES = 512;
/** The line seems slow above this multiple of the CONNECT rate's cost. Less may be noise. */
const SLOW_COST_RATIO = 1.05;
/**
 * The share of the way that one sample moves the estimate. It is below 1 because one late reply may
 * only show a burst of line noise, for which the modems retransmitted.
 */
const RATE_GAIN = 1 / 2;
/** A sample counts as at most this multiple of the current cost, as a retrain stops the line. */
const MAX_SAMPLE_COST_RATIO = 3;
/** The share of an increase that the base round trip follows. One slow reply then does little. */
const ROUND_TRIP_GAIN = 1 / 4;
/** The estimate counts as measured after this many samples, as each moves it only part of the way. */
const SAMPLES_TO_MEASURE = 4;

interface Write {
  at: number;
  bytes: number;
}

/** The position of an Echo-Request in the sequence of writes. */
export interface EchoPosition {
  /** When the request was written. */
  at: number;
  /** The number of writes up to and including the request. */
  writeCount: number;
  /** When the model expects the reply. */
  dueAt: number;
  /** Whether no other write was unconfirmed, so that the reply shows the base round trip. */
  lineWasIdle: boolean;
}

/** The range of times in which a write finished, and the best estimate within that range. */
interface FinishTime {
  /** The lower bound. */
  earliest: number;
  likely: number;
  /** The upper bound. */
  latest: number;
}

const clamp = (value: number, min: number, max: number) => Math.min(Math.max(value, min), max);

export class RateEstimator {
  /** When the modem is expected to have sent everything that was written. */
  busyUntil = 0;
  /** The round trip of an echo on an idle line. Undefined until the first reply. */
  baseRoundTripMs: number | undefined;
  private readonly jitter = new JitterEstimator();
  private msPerByte: number;
  private readonly connectMsPerByte: number;
  private writeCount = 0;
  private sampleCount = 0;
  /** The writes that no echo reply has confirmed yet, oldest first. */
  private readonly unconfirmed: Write[] = [];
  /** When the last confirmed write finished. */
  private confirmed: FinishTime = { earliest: -Infinity, likely: -Infinity, latest: -Infinity };

  /** If `adaptive` is false, no writes are remembered, so replies change nothing. */
  constructor(
    bytesPerSecond: number,
    private readonly adaptive: boolean,
  ) {
    this.msPerByte = this.connectMsPerByte = 1000 / bytesPerSecond;
  }

  get bytesPerSecond(): number {
    return this.bytesIn(1000);
  }

  /** False while the estimate rests mostly on the CONNECT rate. */
  get isMeasured(): boolean {
    return this.sampleCount >= SAMPLES_TO_MEASURE;
  }

  /** The longest that the caller itself is thought to delay a reply. */
  get jitterMs(): number {
    return this.jitter.ms;
  }

  /** Whether the estimated rate is clearly below the CONNECT rate. */
  get seemsSlow(): boolean {
    return this.msPerByte > SLOW_COST_RATIO * this.connectMsPerByte;
  }

  /** Returns how many bytes the line carries in `ms`. */
  bytesIn(ms: number): number {
    return ms / this.msPerByte;
  }

  onWrite(at: number, bytes: number): void {
    this.writeCount++;
    this.busyUntil = Math.max(this.busyUntil, at) + bytes * this.msPerByte;
    if (this.adaptive && this.unconfirmed.push({ at, bytes }) > MAX_UNCONFIRMED_WRITES) {
      this.unconfirmed.splice(0, MAX_UNCONFIRMED_WRITES / 2);
    }
  }

  /** The last `onWrite` was an Echo-Request. Returns the position to pass to `onEchoReply`. */
  onEchoRequest(at: number): EchoPosition {
    const dueAt = this.busyUntil + (this.baseRoundTripMs ?? 0);
    return { at, dueAt, writeCount: this.writeCount, lineWasIdle: this.unconfirmed.length === 1 };
  }

  /** `uploadWaitMs` is the longest that the reply may have waited behind the caller's own data. */
  onEchoReply(request: EchoPosition, now: number, uploadWaitMs: number): void {
    const writes = this.takeWritesUpTo(request);
    if (writes.length === 0) return;
    const bothWaysIdle = request.lineWasIdle && uploadWaitMs < TIMING_NOISE_MS;
    const latest = now - this.updateBaseRoundTrip(now - request.at, bothWaysIdle);
    const predicted = this.predictFinish(writes, this.confirmed.likely);
    // The growth of the delay since the previous reply. A constant delay at the caller cancels out.
    const addedDelayMs = latest - this.predictFinish(writes, this.confirmed.latest);
    const bytes = writes.reduce((sum, write) => sum + write.bytes, 0);
    const isSample = bytes >= MIN_SAMPLE_BYTES;
    this.jitter.onEchoReply({
      lateMs: latest - predicted,
      addedDelayMs,
      uploadWaitMs,
      sample: isSample ? { bytes, ms: addedDelayMs + bytes * this.msPerByte } : undefined,
    });

    const earliest = Math.max(request.at, latest - uploadWaitMs - this.jitter.ms);
    const likely = clamp(predicted, earliest, latest);
    if (isSample) {
      this.sampleCount++;
      const lowestCost = costBound(writes, this.confirmed.latest, earliest - TIMING_NOISE_MS);
      const highestCost = costBound(writes, this.confirmed.earliest, latest + TIMING_NOISE_MS);
      const isLaterThanExplained = likely > predicted;
      const preferred = this.preferredCost(isLaterThanExplained ? addedDelayMs / bytes : 0);
      this.moveCostToward(clamp(preferred, lowestCost, highestCost));
    }
    this.confirmed = { earliest, likely, latest };
    this.busyUntil = this.predictFinish(this.unconfirmed, likely);
  }

  /** The line was stopped until `now`, so the wait of earlier writes says nothing of its rate. */
  onResume(now: number): void {
    this.confirmed = { earliest: -Infinity, likely: now, latest: now };
    if (this.adaptive) this.busyUntil = Math.min(this.busyUntil, now);
  }

  /** Removes and returns the unconfirmed writes up to the request, if any are still remembered. */
  private takeWritesUpTo(request: EchoPosition): Write[] {
    const laterWrites = this.writeCount - request.writeCount;
    return this.unconfirmed.splice(0, this.unconfirmed.length - laterWrites);
  }

  /**
   * The base round trip is the shortest seen. It may also rise slowly, because a retrain can make
   * it longer. Only an echo that met no data in either direction can show that.
   */
  private updateBaseRoundTrip(sampleMs: number, bothWaysIdle: boolean): number {
    const baseMs = this.baseRoundTripMs ?? sampleMs;
    const riseMs = bothWaysIdle
      ? Math.min(sampleMs - baseMs, TIMING_NOISE_MS) * ROUND_TRIP_GAIN
      : 0;
    return (this.baseRoundTripMs = Math.min(sampleMs, baseMs + riseMs));
  }

  /**
   * The samples only bound the cost of a byte, so this chooses a cost within the bounds. It keeps
   * the current one, but moves toward the CONNECT rate if the line seems slow and the caller has
   * jitter, or if the line seemed faster and a reply was late by `extraMsPerByte`.
   */
  private preferredCost(extraMsPerByte: number): number {
    const { msPerByte, connectMsPerByte } = this;
    // Jitter may have lowered the rate, and makes the bounds too wide to raise it again.
    if (this.seemsSlow && this.jitter.isSignificant) return connectMsPerByte;
    return Math.max(msPerByte, Math.min(msPerByte + extraMsPerByte, connectMsPerByte));
  }

  private moveCostToward(sampleMsPerByte: number): void {
    const target = Math.min(sampleMsPerByte, MAX_SAMPLE_COST_RATIO * this.msPerByte);
    this.msPerByte = clamp(
      (1 - RATE_GAIN) * this.msPerByte + RATE_GAIN * target,
      1000 / MAX_BYTES_PER_SECOND,
      1000 / MIN_BYTES_PER_SECOND,
    );
  }

  /** Returns when the last of `writes` finishes, if the line is free from `freeAt`. */
  private predictFinish(writes: Write[], freeAt: number): number {
    return writes.reduce(
      (end, { at, bytes }) => Math.max(end, at) + bytes * this.msPerByte,
      freeAt,
    );
  }
}

/**
 * The inverse of `predictFinish`: returns the cost in ms for each byte at which a line that is free
 * from `freeAt` finishes `writes` at `doneAt`. The line may have idled between writes, so each
 * write is tried as the start of the last busy period, and the lowest cost is the right one.
 */
function costBound(writes: Write[], freeAt: number, doneAt: number): number {
  let bytes = 0;
  return writes.reduceRight((lowest, write) => {
    bytes += write.bytes;
    return Math.min(lowest, Math.max(0, doneAt - Math.max(write.at, freeAt)) / bytes);
  }, Infinity);
}
