import { Timer, type Clock } from '../core/clock.js';

export interface EscapeSettings {
  /** The escape character (S2). */
  character: number;
  /** The guard time (S12). If it is 0, three escape characters anywhere in the data escape. */
  guardMs: number;
}

/** Detects the escape sequence (guard time, `+++`, guard time) in the DTE's data during a call. */
export class EscapeDetector {
  private count = 0;
  private lastByteAt = -Infinity;
  private readonly trailingGuard: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly onEscape: () => void,
  ) {
    this.trailingGuard = new Timer(clock, () => {
      this.count = 0;
      onEscape();
    });
  }

  onData(bytes: Buffer, { character, guardMs }: EscapeSettings): void {
    const afterGuardTime = this.clock.now() - this.lastByteAt >= guardMs;
    this.lastByteAt = this.clock.now();
    this.trailingGuard.stop();
    if (guardMs === 0) {
      if (bytes.includes(Buffer.alloc(3, character))) this.onEscape();
      return;
    }
    const continuesSequence =
      (afterGuardTime || this.count > 0) && bytes.every((byte) => byte === character);
    this.count = continuesSequence ? (afterGuardTime ? 0 : this.count) + bytes.length : 0;
    if (this.count === 3) this.trailingGuard.start(guardMs);
  }

  stop(): void {
    this.count = 0;
    this.trailingGuard.stop();
  }
}
