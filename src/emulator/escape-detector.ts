import { Timer, type Clock } from '../core/clock.js';

/** The longest escape that includes a command line: `+++AT`, ten characters and CR. */
const MAX_COMMAND_ESCAPE_BYTES = 16;

export interface EscapeSettings {
  /** The escape character (S2). */
  character: number;
  /** The guard time (S12). If it is 0, three escape characters anywhere in the data escape. */
  guardMs: number;
  /** If true, there is no guard time, and a command line must follow the three characters. */
  needsCommand: boolean;
}

/** Detects the escape sequence in the DTE's data during a call. */
export class EscapeDetector {
  private count = 0;
  private lastByteAt = -Infinity;
  private recent = '';
  private readonly trailingGuard: Timer;

  constructor(
    private readonly clock: Clock,
    /** `commandLine` is the one that was part of the escape, if there was one. */
    private readonly onEscape: (commandLine?: Buffer) => void,
  ) {
    this.trailingGuard = new Timer(clock, () => {
      this.count = 0;
      onEscape();
    });
  }

  onData(bytes: Buffer, { character, guardMs, needsCommand }: EscapeSettings): void {
    const sequence = Buffer.alloc(3, character);
    if (needsCommand) return this.findCommand(bytes, sequence.toString('latin1'));
    const afterGuardTime = this.clock.now() - this.lastByteAt >= guardMs;
    this.lastByteAt = this.clock.now();
    this.trailingGuard.stop();
    if (guardMs === 0) {
      if (bytes.includes(sequence)) this.onEscape();
      return;
    }
    const continuesSequence =
      (afterGuardTime || this.count > 0) && bytes.every((byte) => byte === character);
    this.count = continuesSequence ? (afterGuardTime ? 0 : this.count) + bytes.length : 0;
    if (this.count === 3) this.trailingGuard.start(guardMs);
  }

  stop(): void {
    this.count = 0;
    this.recent = '';
    this.trailingGuard.stop();
  }

  private findCommand(bytes: Buffer, sequence: string): void {
    const text = this.recent + bytes.toString('latin1');
    const found = [...text.matchAll(/(?<=(...))(?:AT|at)[ -~]{0,10}\r/gs)].find(
      ([, before]) => before === sequence,
    );
    this.recent = found ? '' : text.slice(-MAX_COMMAND_ESCAPE_BYTES);
    if (found) this.onEscape(Buffer.from(found[0], 'latin1'));
  }
}
