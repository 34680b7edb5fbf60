/**
 * Shares the event loop between hundreds of serial ports and the network. It has no effect while
 * only a few lines are busy.
 *
 * In one iteration of the loop, libuv reads every ready port but only 32 datagrams. A busy loop
 * would therefore let the UDP socket overflow, and lose the tunnel's acknowledgements along with
 * data. So while the loop is behind, each port is paused after a read, and is resumed once the
 * socket is empty. The extra time that ports then wait is the lag. When the mean lag exceeds a
 * limit, frames are dropped (load shedding), which costs less than forwarding them.
 */

/** The loop counts as busy when this many ports have had data within `WINDOW_MS`. */
const BUSY_PORTS = 64;
const WINDOW_MS = 100;
/** libuv reads at most this many datagrams in an iteration, so at this count more may be queued. */
const DATAGRAMS_PER_ITERATION = 32;
const PORTS_PER_ITERATION = 48;
/**
 * USB delivers a frame in packets of this size. After a read of whole packets the port is paused,
 * because it is cheaper to read the rest of the frame at once.
 */
const USB_PACKET_BYTES = 64;
const PAUSE_MS = 30;
/**
 * A read this large means that the kernel's buffer was full. More data may be waiting, so the port
 * is not paused.
 */
const FULL_READ_BYTES = 4000;
/**
 * How long an otherwise idle loop sleeps so that reads are batched. Waking up for each read costs
 * more than the read itself.
 */
const SLEEP_MS = 6;
/** The share of frames that are dropped rises linearly from none to all between these lags. */
const SHED_LAG_MS = { min: 250, max: 550 };
const LAG_TIME_CONSTANT_MS = 300;
const MAX_ITERATION_MS = 20;

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

export interface Reader {
  resume(): void;
}

export interface SchedulerOptions {
  /**
   * Whether the scheduler may block the event loop for `SLEEP_MS`. Set it only if holdline has the
   * process to itself: a program that uses the library has other work on its loop.
   */
  maySleep: boolean;
}

export class ReadScheduler {
  private meanLagMs = 0;
  private lastIterationAt = 0;
  private busy = false;
  private readonly active = new Set<Reader>();
  private windowStart = 0;
  private readonly paused: { reader: Reader; until: number }[] = [];
  private reads = 0;
  private datagrams = 0;
  /** When the UDP socket's current backlog began. Undefined if the socket was last seen empty. */
  private backlogSince: number | undefined;
  private isIterationEndScheduled = false;
  private resumeTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: SchedulerOptions) {}

  /** Returns whether to drop the current frame to shed load. */
  readonly shouldShed = (): boolean => {
    const excess = this.meanLagMs - SHED_LAG_MS.min;
    return excess > 0 && Math.random() * (SHED_LAG_MS.max - SHED_LAG_MS.min) < excess;
  };

  /** Returns whether the port should pause. If so, the scheduler calls `reader.resume` later. */
  afterSerialRead(reader: Reader, length: number): boolean {
    const now = performance.now();
    this.active.add(reader);
    if (now - this.windowStart >= WINDOW_MS) {
      this.busy = this.active.size + this.paused.length >= BUSY_PORTS;
      this.windowStart = now;
      this.active.clear();
    }
    if (!this.busy) return false;
    this.scheduleIterationEnd();
    const behind = ++this.reads > PORTS_PER_ITERATION || this.meanLagMs > PAUSE_MS;
    const shouldPause = length < FULL_READ_BYTES && (behind || length % USB_PACKET_BYTES === 0);
    if (shouldPause) this.paused.push({ reader, until: now + PAUSE_MS });
    return shouldPause;
  }

  afterDatagram(): void {
    this.datagrams++;
    this.scheduleIterationEnd();
  }

  private scheduleIterationEnd(): void {
    if (!this.isIterationEndScheduled) setImmediate(() => this.onIterationEnd());
    this.isIterationEndScheduled = true;
  }

  private onIterationEnd(): void {
    const now = performance.now();
    const backlog = this.datagrams >= DATAGRAMS_PER_ITERATION;
    this.backlogSince = backlog ? (this.backlogSince ?? now) : undefined;
    const hadReads = this.reads > 0;
    this.reads = this.datagrams = 0;
    this.isIterationEndScheduled = false;

    const portLagMs = now - (this.paused[0]?.until ?? now);
    this.updateMeanLag(Math.max(portLagMs, now - (this.backlogSince ?? now)), now);

    // The UDP backlog has priority, but only until the ports' lag reaches its limit, because a
    // modem may have a hold to report.
    const hasWaitingPorts = (backlog && portLagMs < SHED_LAG_MS.max) || this.resumeDuePorts(now);
    if (backlog || hasWaitingPorts) this.scheduleIterationEnd();
    else this.onIdle(now, hadReads);
  }

  /**
   * Updates the moving average of the lag. Averaging keeps one short stall from dropping frames.
   */
  private updateMeanLag(lagMs: number, now: number): void {
    const weight = Math.min(now - this.lastIterationAt, MAX_ITERATION_MS) / LAG_TIME_CONSTANT_MS;
    this.lastIterationAt = now;
    this.meanLagMs += (Math.min(lagMs, SHED_LAG_MS.max) - this.meanLagMs) * weight;
  }

  /**
   * Resumes up to `PORTS_PER_ITERATION` ports whose pause is over. Returns whether more are due.
   */
  private resumeDuePorts(now: number): boolean {
    const isDue = () => (this.paused[0]?.until ?? Infinity) <= now;
    for (let count = 0; count < PORTS_PER_ITERATION && isDue(); count++) {
      this.paused.shift()?.reader.resume();
    }
    return isDue();
  }

  private onIdle(now: number, hadReads: boolean): void {
    const [next] = this.paused;
    const shouldSleep = this.options.maySleep && hadReads && this.meanLagMs <= PAUSE_MS;
    if (shouldSleep) Atomics.wait(neverSignalled, 0, 0, SLEEP_MS);
    if (!next) return void (this.meanLagMs = 0);
    this.resumeTimer ??= setTimeout(() => {
      this.resumeTimer = undefined;
      this.scheduleIterationEnd();
    }, next.until - now);
  }
}
