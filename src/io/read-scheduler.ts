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
const DATAGRAMS_A_TURN = 32;
const PORTS_A_TURN = 48;
/**
 * USB delivers a frame in packets of this size. After a read of whole packets the port is paused,
 * because it is cheaper to read the rest of the frame at once.
 */
const USB_PACKET_BYTES = 64;
const REST_MS = 30;
/**
 * A read this large means that the kernel's buffer was full. More data may be waiting, so the port
 * is not paused.
 */
const FULL_READ_BYTES = 4000;
/**
 * How long an otherwise idle loop sleeps so that reads are batched. Waking up for each read costs
 * more than the read itself.
 */
const NAP_MS = 6;
/** The share of frames that are dropped rises linearly from none to all between these lags. */
const LAG_MS = { tolerated: 250, most: 550 };
const LAG_MEMORY_MS = 300;
const MAX_TURN_MS = 20;

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

export interface Reader {
  resume(): void;
}

export interface SchedulerOptions {
  /**
   * Whether the scheduler may block the event loop for `SLEEP_MS`. Set it only if holdline has the
   * process to itself: a program that uses the library has other work on its loop.
   */
  naps: boolean;
}

export class ReadScheduler {
  private meanLagMs = 0;
  private lastTurn = 0;
  private busy = false;
  private readonly active = new Set<Reader>();
  private windowStart = 0;
  private readonly resting: { reader: Reader; until: number }[] = [];
  private reads = 0;
  private datagrams = 0;
  /** When the UDP socket's current backlog began. Undefined if the socket was last seen empty. */
  private backlogSince: number | undefined;
  private turnOpen = false;
  private alarm: NodeJS.Timeout | undefined;

  constructor(private readonly options: SchedulerOptions) {}

  /** Returns whether to drop the current frame to shed load. */
  readonly sheds = (): boolean => {
    const excess = this.meanLagMs - LAG_MS.tolerated;
    return excess > 0 && Math.random() * (LAG_MS.most - LAG_MS.tolerated) < excess;
  };

  /** Returns whether the port should pause. If so, the scheduler calls `reader.resume` later. */
  afterSerialRead(reader: Reader, length: number): boolean {
    const now = performance.now();
    this.active.add(reader);
    if (now - this.windowStart >= WINDOW_MS) {
      this.busy = this.active.size + this.resting.length >= BUSY_PORTS;
      this.windowStart = now;
      this.active.clear();
    }
    if (!this.busy) return false;
    this.openTurn();
    const behind = ++this.reads > PORTS_A_TURN || this.meanLagMs > REST_MS;
    const rests = length < FULL_READ_BYTES && (behind || length % USB_PACKET_BYTES === 0);
    if (rests) this.resting.push({ reader, until: now + REST_MS });
    return rests;
  }

  afterDatagram(): void {
    this.datagrams++;
    this.openTurn();
  }

  private openTurn(): void {
    if (!this.turnOpen) setImmediate(() => this.endTurn());
    this.turnOpen = true;
  }

  private endTurn(): void {
    const now = performance.now();
    const backlog = this.datagrams >= DATAGRAMS_A_TURN;
    this.backlogSince = backlog ? (this.backlogSince ?? now) : undefined;
    const hadReads = this.reads > 0;
    this.reads = this.datagrams = 0;
    this.turnOpen = false;

    const portLag = now - (this.resting[0]?.until ?? now);
    this.noteLag(Math.max(portLag, now - (this.backlogSince ?? now)), now);

    // The UDP backlog has priority, but only until the ports' lag reaches its limit, because a
    // modem may have a hold to report.
    const portsWait = (backlog && portLag < LAG_MS.most) || this.wakePorts(now);
    if (backlog || portsWait) this.openTurn();
    else this.idle(now, hadReads);
  }

  /**
   * Updates the moving average of the lag. Averaging keeps one short stall from dropping frames.
   */
  private noteLag(lagMs: number, now: number): void {
    const weight = Math.min(now - this.lastTurn, MAX_TURN_MS) / LAG_MEMORY_MS;
    this.lastTurn = now;
    this.meanLagMs += (Math.min(lagMs, LAG_MS.most) - this.meanLagMs) * weight;
  }

  /**
   * Resumes up to `PORTS_PER_ITERATION` ports whose pause is over. Returns whether more are due.
   */
  private wakePorts(now: number): boolean {
    const isDue = () => (this.resting[0]?.until ?? Infinity) <= now;
    for (let count = 0; count < PORTS_A_TURN && isDue(); count++) {
      this.resting.shift()?.reader.resume();
    }
    return isDue();
  }

  private idle(now: number, hadReads: boolean): void {
    const [next] = this.resting;
    const naps = this.options.naps && hadReads && this.meanLagMs <= REST_MS;
    if (naps) Atomics.wait(neverSignalled, 0, 0, NAP_MS);
    if (!next) return void (this.meanLagMs = 0);
    this.alarm ??= setTimeout(() => {
      this.alarm = undefined;
      this.openTurn();
    }, next.until - now);
  }
}
