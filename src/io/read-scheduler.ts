/**
 * Shares the event loop between hundreds of serial ports and the network. With few busy lines it
 * does nothing.
 *
 * libuv reads every ready port in a turn, but only 32 datagrams. Left alone, a busy loop would let
 * the UDP socket overflow, and lose the tunnel's acknowledgements with the data. So while we are
 * behind, a port rests after each read, and is woken only when the socket is empty. How long the
 * ports then wait is the lag, and past a limit frames are shed, which costs less than carrying them.
 */

/** The loop is busy when this many ports have had data within one window. */
const BUSY_PORTS = 64;
const WINDOW_MS = 100;
/** libuv takes this many datagrams in a turn. A turn with so many may have left more. */
const DATAGRAMS_A_TURN = 32;
const PORTS_A_TURN = 48;
/** USB delivers a frame in many pieces, which are cheaper to read as one. */
const USB_PACKET_BYTES = 64;
const REST_MS = 30;
/** A read this large has emptied the kernel's buffer, and more may wait behind it. */
const FULL_READ_BYTES = 4000;
/** Waking for each read costs more than the read, so a loop with nothing to do waits for a batch. */
const NAP_MS = 6;
/** From shedding no frames to shedding them all. */
const LAG_MS = { tolerated: 250, most: 550 };
const LAG_MEMORY_MS = 300;
const MAX_TURN_MS = 20;

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

export interface Reader {
  resume(): void;
}

export interface SchedulerOptions {
  /** Only for a process of our own: a program that uses the library has other work on its loop. */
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
  /** Since when the socket has not been seen empty. */
  private backlogSince: number | undefined;
  private turnOpen = false;
  private alarm: NodeJS.Timeout | undefined;

  constructor(private readonly options: SchedulerOptions) {}

  /** Whether to drop the frame at hand. */
  readonly sheds = (): boolean => {
    const excess = this.meanLagMs - LAG_MS.tolerated;
    return excess > 0 && Math.random() * (LAG_MS.most - LAG_MS.tolerated) < excess;
  };

  /** Returns whether the port should pause. It is then resumed from here. */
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

    // The network goes first, but not for ever: a port may have a hold to report.
    const portsWait = (backlog && portLag < LAG_MS.most) || this.wakePorts(now);
    if (backlog || portsWait) this.openTurn();
    else this.idle(now, hadReads);
  }

  /** A mean, so that one stall, which is soon made up for, sheds nothing. */
  private noteLag(lagMs: number, now: number): void {
    const weight = Math.min(now - this.lastTurn, MAX_TURN_MS) / LAG_MEMORY_MS;
    this.lastTurn = now;
    this.meanLagMs += (Math.min(lagMs, LAG_MS.most) - this.meanLagMs) * weight;
  }

  /** Returns whether more are due. */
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
