import { Timer, type Clock } from '../core/clock.js';
import { CompressionModel } from './compression.js';

const TICK_MS = 10;
/** The fraction of the line rate left after V.42 framing. slmodemd carries 3,930 of 4,200 bytes. */
const V42_EFFICIENCY = 3930 / 4200;

export const LINE_PROTOCOLS = ['ideal', 'v42', 'v42bis'] as const;

export interface PhoneLineOptions {
  /** The line rate in bit/s, in each direction. */
  speed: number;
  /** `ideal` uses eight bits per byte, with no framing and no compression. */
  protocol?: (typeof LINE_PROTOCOLS)[number];
  /** The one-way delay. */
  delayMs?: number;
  /** The serial port's speed in bit/s, which limits the gain from compression. */
  portSpeed?: number | undefined;
}

/** One direction of the phone line. It delivers buffered bytes at the line rate, unless paused. */
export class Pacer {
  speed: number;
  private pending: Buffer = Buffer.alloc(0);
  private inFlight: { dueAt: number; bytes: Buffer }[] = [];
  private running = false;
  /** Token buckets: how many more bytes the phone line and the serial port can carry now. */
  private credit = { line: 0, port: 0 };
  private lastTickAt = 0;
  private readonly compression: CompressionModel | undefined;
  private readonly tickTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly line: PhoneLineOptions,
    private readonly deliver: (bytes: Buffer) => void,
    /** Called after bytes have left the modem's buffer. */
    private readonly onSent?: () => void,
  ) {
    this.speed = line.speed;
    this.compression = line.protocol === 'v42bis' ? new CompressionModel() : undefined;
    this.tickTimer = new Timer(clock, () => this.onTick());
  }

  get length(): number {
    return this.pending.length;
  }

  /** The bytes that have been sent, and are still delayed by the line. */
  get bytesInFlight(): number {
    return this.inFlight.reduce((sum, { bytes }) => sum + bytes.length, 0);
  }

  push(bytes: Buffer): void {
    this.pending = Buffer.concat([this.pending, bytes]);
    this.schedule();
  }

  /**
   * Resumes or pauses delivery. Pausing keeps pending bytes, as error correction does in a hold.
   */
  setRunning(running: boolean): void {
    this.running = running;
    if (running) this.schedule();
    else this.tickTimer.stop();
  }

  clear(): void {
    this.pending = Buffer.alloc(0);
    this.inFlight = [];
    this.speed = this.line.speed;
    this.setRunning(false);
  }

  private schedule(): void {
    if (!this.running || this.tickTimer.running) return;
    if (this.pending.length === 0 && this.inFlight.length === 0) return;
    this.lastTickAt = this.clock.now();
    this.tickTimer.start(TICK_MS);
  }

  private onTick(): void {
    const now = this.clock.now();
    const bytes = this.takeSendableBytes((now - this.lastTickAt) / 1000);
    if (bytes.length > 0) this.inFlight.push({ dueAt: now + (this.line.delayMs ?? 0), bytes });
    const dueCount = this.inFlight.findLastIndex(({ dueAt }) => dueAt <= now) + 1;
    const arrived = this.inFlight.splice(0, dueCount).map((piece) => piece.bytes);
    this.schedule();
    if (dueCount > 0) this.deliver(Buffer.concat(arrived));
    if (bytes.length > 0) this.onSent?.();
  }

  private takeSendableBytes(seconds: number): Buffer {
    const { credit, pending } = this;
    const { protocol = 'ideal', portSpeed = Infinity } = this.line;
    credit.line += ((seconds * this.speed) / 8) * (protocol === 'ideal' ? 1 : V42_EFFICIENCY);
    credit.port += (seconds * portSpeed) / 10;
    let count = 0;
    for (; count < pending.length && credit.line >= 1 && credit.port >= 1; count++) {
      credit.line -= this.compression?.cost(pending[count] ?? 0) ?? 1;
      credit.port--;
    }
    // Discard unused credit, because idle time cannot be used to send faster later.
    if (credit.line >= 1) credit.line = 0;
    if (credit.port >= 1) credit.port = 0;
    this.pending = pending.subarray(count);
    return pending.subarray(0, count);
  }
}
