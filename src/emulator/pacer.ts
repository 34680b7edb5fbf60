import { Timer, type Clock } from '../core/clock.js';
import { Compression } from './compression.js';

const TICK_MS = 10;
/** What V.42's framing leaves of the line's rate, as slmodemd shows: 3,930 of 4,200 bytes. */
const V42_SHARE = 3930 / 4200;

export const LINE_PROTOCOLS = ['ideal', 'v42', 'v42bis'] as const;

export interface PhoneLine {
  /** Bits a second, both ways. */
  speed: number;
  /** `ideal` carries a byte in eight bits, with no framing and no compression. */
  protocol?: (typeof LINE_PROTOCOLS)[number];
  /** Each way. */
  delayMs?: number;
  /** The serial port's speed, which limits what compression can gain. */
  portSpeed?: number | undefined;
}

/** One direction of the phone line: lets bytes through at the line's rate, or not at all. */
export class Pacer {
  speed: number;
  private pending: Buffer = Buffer.alloc(0);
  private underWay: { dueAt: number; bytes: Buffer }[] = [];
  private running = false;
  /** Bytes that the line and the port could have carried by now, and have not. */
  private credit = { line: 0, port: 0 };
  private lastTick = 0;
  private readonly compression: Compression | undefined;
  private readonly tick: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly line: PhoneLine,
    private readonly deliver: (bytes: Buffer) => void,
    /** Bytes have left the modem's buffer. */
    private readonly onSent?: () => void,
  ) {
    this.speed = line.speed;
    this.compression = line.protocol === 'v42bis' ? new Compression() : undefined;
    this.tick = new Timer(clock, () => this.release());
  }

  get length(): number {
    return this.pending.length;
  }

  push(bytes: Buffer): void {
    this.pending = Buffer.concat([this.pending, bytes]);
    this.schedule();
  }

  /** Stopping keeps what is pending, as error correction does through a hold. */
  run(running: boolean): void {
    this.running = running;
    if (running) this.schedule();
    else this.tick.stop();
  }

  clear(): void {
    this.pending = Buffer.alloc(0);
    this.underWay = [];
    this.speed = this.line.speed;
    this.run(false);
  }

  private schedule(): void {
    if (!this.running || this.tick.running) return;
    if (this.pending.length === 0 && this.underWay.length === 0) return;
    this.lastTick = this.clock.now();
    this.tick.start(TICK_MS);
  }

  private release(): void {
    const now = this.clock.now();
    const bytes = this.take((now - this.lastTick) / 1000);
    if (bytes.length > 0) this.underWay.push({ dueAt: now + (this.line.delayMs ?? 0), bytes });
    const due = this.underWay.findLastIndex(({ dueAt }) => dueAt <= now) + 1;
    const arrived = this.underWay.splice(0, due).map((piece) => piece.bytes);
    this.schedule();
    if (due > 0) this.deliver(Buffer.concat(arrived));
    if (bytes.length > 0) this.onSent?.();
  }

  private take(seconds: number): Buffer {
    const { credit, pending } = this;
    const { protocol = 'ideal', portSpeed = Infinity } = this.line;
    credit.line += ((seconds * this.speed) / 8) * (protocol === 'ideal' ? 1 : V42_SHARE);
    credit.port += (seconds * portSpeed) / 10;
    let count = 0;
    for (; count < pending.length && credit.line >= 1 && credit.port >= 1; count++) {
      credit.line -= this.compression?.cost(pending[count] ?? 0) ?? 1;
      credit.port--;
    }
    // Time in which nothing was sent cannot be saved up.
    if (credit.line >= 1) credit.line = 0;
    if (credit.port >= 1) credit.port = 0;
    this.pending = pending.subarray(count);
    return pending.subarray(0, count);
  }
}
