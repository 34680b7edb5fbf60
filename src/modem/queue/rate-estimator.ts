/**
 * What has been written to a modem, and when it will have reached the caller.
 *
 * Neither the kernel nor the modem says how much it still holds, and compression and retrains move
 * the line's rate far from what CONNECT said. But the reply to an LCP echo shows when everything
 * ahead of that echo had arrived. Each reply therefore corrects the rate and the backlog, though
 * only as far as it proves them wrong.
 */
import { JitterEstimator } from './jitter-estimator.js';

/** Error correction sends in blocks, so round trips vary by about this much for no other reason. */
const JITTER_MS = 25;
/** Fewer bytes than this tell of the line's delay, not of its rate. */
const MIN_SAMPLE_BYTES = 400;
/** V.44 at its best, and the slowest modulation. */
const MAX_BYTES_PER_SECOND = 64_000;
const MIN_BYTES_PER_SECOND = 30;
const MAX_UNCONFIRMED_WRITES = 512;

interface Write {
  at: number;
  bytes: number;
}

/** A place in the stream of writes, just behind an echo. */
export interface EchoPosition {
  at: number;
  /** How many writes came before it. */
  writes: number;
  /** When its reply should come. */
  dueAt: number;
  /** Nothing was ahead of the echo, so its round trip is the line's own. */
  alone: boolean;
}

const clamp = (value: number, min: number, max: number) => Math.min(Math.max(value, min), max);

export class RateEstimator {
  /** When the modem should have sent all that was written. */
  busyUntil = 0;
  readonly unevenness = new JitterEstimator();
  private msPerByte: number;
  private readonly statedMsPerByte: number;
  private idleRoundTripMs: number | undefined;
  private writes = 0;
  private readonly unconfirmed: Write[] = [];
  /** When the last confirmed write left the line. */
  private sent = { earliest: -Infinity, likely: -Infinity, latest: -Infinity };

  constructor(
    bytesPerSecond: number,
    private readonly learns: boolean,
  ) {
    this.msPerByte = this.statedMsPerByte = 1000 / bytesPerSecond;
  }

  /** Whether the line seems slower than was stated. */
  get seemsSlow(): boolean {
    return this.msPerByte > 1.05 * this.statedMsPerByte;
  }

  bytesIn(ms: number): number {
    return ms / this.msPerByte;
  }

  onWrite(at: number, bytes: number): void {
    this.writes++;
    this.busyUntil = Math.max(this.busyUntil, at) + bytes * this.msPerByte;
    if (this.learns && this.unconfirmed.push({ at, bytes }) > MAX_UNCONFIRMED_WRITES) {
      this.unconfirmed.splice(0, MAX_UNCONFIRMED_WRITES / 2);
    }
  }

  /** Call right after the echo was written. */
  onEchoRequest(at: number): EchoPosition {
    const dueAt = this.busyUntil + (this.idleRoundTripMs ?? 0);
    return { at, dueAt, writes: this.writes, alone: this.unconfirmed.length === 1 };
  }

  /** `upstreamMs` is the longest that the reply may have waited behind the caller's own data. */
  onEchoReply(onEchoRequest: EchoPosition, now: number, upstreamMs: number): void {
    const ahead = this.confirm(onEchoRequest);
    if (ahead.length === 0) return;
    const latest =
      now -
      this.learnRoundTrip(now - onEchoRequest.at, onEchoRequest.alone && upstreamMs < JITTER_MS);
    const expected = this.finish(ahead, this.sent.likely);
    const addedMs = latest - this.finish(ahead, this.sent.latest);
    const bytes = ahead.reduce((sum, write) => sum + write.bytes, 0);
    const isSample = bytes >= MIN_SAMPLE_BYTES;
    this.unevenness.note({
      lateMs: latest - expected,
      addedMs,
      upstreamMs,
      sample: isSample ? { bytes, ms: addedMs + bytes * this.msPerByte } : undefined,
    });

    const earliest = Math.max(onEchoRequest.at, latest - upstreamMs - this.unevenness.ms);
    const likely = clamp(expected, earliest, latest);
    if (isSample) {
      this.learnRate(
        this.guessRate(likely > expected ? addedMs / bytes : 0),
        costBound(ahead, this.sent.latest, earliest - JITTER_MS),
        costBound(ahead, this.sent.earliest, latest + JITTER_MS),
      );
    }
    this.sent = { earliest, likely, latest };
    this.busyUntil = this.finish(this.unconfirmed, likely);
  }

  /** The line stood still until now, so what was written before tells nothing of its rate. */
  onResume(now: number): void {
    this.sent = { earliest: -Infinity, likely: now, latest: now };
    if (this.learns) this.busyUntil = Math.min(this.busyUntil, now);
  }

  private confirm({ writes }: EchoPosition): Write[] {
    return this.unconfirmed.splice(0, this.unconfirmed.length - (this.writes - writes));
  }

  /** The least seen, but an idle line can also show that a retrain has made it longer. */
  private learnRoundTrip(ms: number, idle: boolean): number {
    const known = this.idleRoundTripMs ?? ms;
    const rise = idle ? Math.min(ms - known, JITTER_MS) / 4 : 0;
    return (this.idleRoundTripMs = Math.min(ms, known + rise));
  }

  /** Where the replies leave room, the stated rate is likelier than one that they speak against. */
  private guessRate(shortMsPerByte: number): number {
    const { msPerByte, statedMsPerByte } = this;
    // What slowed it may have been an uneven caller, whose replies can never prove it faster.
    if (this.seemsSlow && this.unevenness.isUneven) return statedMsPerByte;
    return Math.max(msPerByte, Math.min(msPerByte + shortMsPerByte, statedMsPerByte));
  }

  /** Goes halfway, as one late reply may be a burst of noise that error correction mended. */
  private learnRate(guess: number, leastMsPerByte: number, mostMsPerByte: number): void {
    const shown = clamp(guess, leastMsPerByte, mostMsPerByte);
    this.msPerByte = clamp(
      (this.msPerByte + Math.min(shown, 3 * this.msPerByte)) / 2,
      1000 / MAX_BYTES_PER_SECOND,
      1000 / MIN_BYTES_PER_SECOND,
    );
  }

  private finish(writes: Write[], freeAt: number): number {
    return writes.reduce(
      (end, { at, bytes }) => Math.max(end, at) + bytes * this.msPerByte,
      freeAt,
    );
  }
}

/**
 * The milliseconds a byte of a line that was free at `freeAt`, and had sent `writes` at `doneAt`.
 * It may have idled between them, so the last stretch that it was busy for decides.
 */
function costBound(writes: Write[], freeAt: number, doneAt: number): number {
  let bytes = 0;
  return writes.reduceRight((least, write) => {
    bytes += write.bytes;
    return Math.min(least, Math.max(0, doneAt - Math.max(write.at, freeAt)) / bytes);
  }, Infinity);
}
