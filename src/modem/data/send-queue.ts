import { Timer, type Clock } from '../../core/clock.js';

/** Line time that may wait here, and line time that may be with the kernel and the modem. */
const QUEUE_MS = 1700;
const LEAD_MS = 250;

export interface QueuedFrame {
  frame: Buffer;
  encoded: Buffer;
}

export interface QueueOwner {
  /** False when the port is full; `drain` must then follow. */
  write(item: QueuedFrame): boolean;
  overflow(): void;
}

/**
 * Frames on their way to a modem. They are written at the line's pace, because the kernel would
 * take many seconds' worth, and there no frame can be dropped or overtaken.
 */
export class SendQueue {
  /** The port is full. */
  blocked = false;
  private urgent: QueuedFrame[] = [];
  private ordinary: QueuedFrame[] = [];
  private bytes = 0;
  /** When the modem should have sent all that was written. */
  private busyUntil = 0;
  private paused = false;
  private readonly turn: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly bytesPerSecond: number,
    private readonly owner: QueueOwner,
  ) {
    this.turn = new Timer(clock, () => this.pump());
  }

  add(item: QueuedFrame, urgent: boolean): void {
    const room = (this.bytesPerSecond * QUEUE_MS) / 1000 - item.encoded.length;
    // An empty queue takes any frame, or a slow line could carry no large one.
    const isFull = () => this.bytes > 0 && this.bytes > room;
    for (let evicted; urgent && isFull() && (evicted = this.ordinary.pop());) {
      this.bytes -= evicted.encoded.length;
      this.owner.overflow();
    }
    if (isFull()) return this.owner.overflow();
    (urgent ? this.urgent : this.ordinary).push(item);
    this.bytes += item.encoded.length;
    this.pump();
  }

  drain(): void {
    this.blocked = false;
    this.pump();
  }

  pause(paused: boolean): void {
    this.paused = paused;
    this.pump();
  }

  /** Returns how many frames were thrown away, counting one that was partly written. */
  clear(): number {
    const count = this.urgent.length + this.ordinary.length + Number(this.blocked);
    this.urgent = [];
    this.ordinary = [];
    this.bytes = 0;
    this.blocked = false;
    this.turn.stop();
    return count;
  }

  private pump(): void {
    while (this.bytes > 0 && !this.blocked && !this.paused && !this.turn.running) {
      const now = this.clock.now();
      const earlyMs = this.busyUntil - LEAD_MS - now;
      if (earlyMs > 0) return this.turn.start(Math.ceil(earlyMs));
      const item = this.urgent.shift() ?? this.ordinary.shift();
      if (!item) return;
      const { length } = item.encoded;
      this.bytes -= length;
      this.busyUntil = Math.max(this.busyUntil, now) + (1000 * length) / this.bytesPerSecond;
      this.blocked = !this.owner.write(item);
    }
  }
}
