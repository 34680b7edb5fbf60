/** A caller that uses less than this share of the line has no queue for a reply to wait in. */
const IDLE_SHARE = 0.5;
const MAX_BUSY_MS = 30_000;
/** Nor has one that leaves it unused for this long. */
const PAUSE_MS = 250;

/** How busy the line from the caller is, as an upload delays the replies that we measure by. */
export class UpstreamLoad {
  /** The line time of all that the caller has sent. */
  totalMs = 0;
  private busyMs = 0;

  constructor(private readonly bytesPerSecond: number) {}

  heard(bytes: number, sinceLastMs: number): void {
    const ms = (1000 * bytes) / this.bytesPerSecond;
    this.totalMs += ms;
    if (sinceLastMs > ms + PAUSE_MS) this.busyMs = 0;
    this.busyMs = Math.min(Math.max(0, this.busyMs - IDLE_SHARE * sinceLastMs) + ms, MAX_BUSY_MS);
  }

  /** The longest that a reply can have waited, if `totalMs` was this when it was asked for. */
  longestWaitSince(totalMs: number): number {
    return Math.min(this.busyMs, this.totalMs - totalMs);
  }
}
