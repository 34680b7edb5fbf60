/** A caller that uses less than this share of the line is assumed to have an empty send queue. */
const IDLE_SHARE = 0.5;
/** The longest that the caller's send queue is assumed to be, in line time. */
const MAX_BUSY_MS = 30_000;
/** A caller that sends nothing for this long has an empty send queue. */
const PAUSE_MS = 250;

/**
 * Estimates how long an echo reply may have waited behind the caller's own upload. Without this,
 * the rate estimator would take that wait for a slow line toward the caller.
 */
export class UploadMeter {
  /** The line time of all that the caller has sent. */
  totalMs = 0;
  /** The upper bound of the caller's send queue, in line time. */
  private busyMs = 0;

  constructor(private readonly bytesPerSecond: number) {}

  onBytesReceived(bytes: number, sinceLastMs: number): void {
    const ms = (1000 * bytes) / this.bytesPerSecond;
    this.totalMs += ms;
    if (sinceLastMs > ms + PAUSE_MS) this.busyMs = 0;
    this.busyMs = Math.min(Math.max(0, this.busyMs - IDLE_SHARE * sinceLastMs) + ms, MAX_BUSY_MS);
  }

  /** Returns the longest that a reply can have waited. `totalMs` is its value at the request. */
  longestWaitSince(totalMs: number): number {
    return Math.min(this.busyMs, this.totalMs - totalMs);
  }
}
