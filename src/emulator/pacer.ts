import { Timer, type Clock } from '../core/clock.js';

const TICK_MS = 10;

/** One direction of the phone line: lets bytes through at the line's rate, or not at all. */
export class Pacer {
  private pending = Buffer.alloc(0);
  private running = false;
  private credit = 0;
  private lastTick = 0;
  private readonly tick: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly bytesPerSecond: number,
    private readonly deliver: (bytes: Buffer) => void,
  ) {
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
    this.run(false);
  }

  private schedule(): void {
    if (!this.running || this.tick.running || this.pending.length === 0) return;
    this.lastTick = this.clock.now();
    this.tick.start(TICK_MS);
  }

  private release(): void {
    this.credit += ((this.clock.now() - this.lastTick) * this.bytesPerSecond) / 1000;
    const bytes = this.pending.subarray(0, Math.floor(this.credit));
    this.pending = this.pending.subarray(bytes.length);
    this.credit %= 1;
    this.schedule();
    if (bytes.length > 0) this.deliver(bytes);
  }
}
