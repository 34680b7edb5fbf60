/**
 * Sends data and commands to an RFC 2217 server, and tracks how much of it the server has read.
 *
 * TCP would buffer minutes of data for a modem that accepts none, and a DTR command would queue
 * behind that data. So the data is followed at intervals by a checkpoint: a SET-DATASIZE query,
 * which changes nothing. Its reply acknowledges all data before it, and sending stops while
 * `WINDOW_BYTES` are unacknowledged.
 */
import { escapeData, subnegotiation } from './telnet.js';

export const COM_PORT = 44;

// prettier-ignore
export const Command = {
  baudRate: 1, dataSize: 2, parity: 3, stopSize: 4, control: 5, modemState: 7,
  suspend: 8, resume: 9, modemStateMask: 11, purge: 12,
} as const;

const [QUERY, EIGHT_BITS] = [0, 8];
/** The size of a local port's buffer, and enough for 115,200 baud with a round trip of 250 ms. */
const WINDOW_BYTES = 4096;
const MARK_EVERY_BYTES = 1024;

interface Mark {
  /** The number of data bytes sent since the previous checkpoint. */
  bytes: number;
  reached: (() => void) | undefined;
}

export class ComPortOutput {
  /** The commands queued during FLOWCONTROL-SUSPEND (RFC 2217 section 5). Otherwise undefined. */
  private paused: Buffer[] | undefined;
  private clearToSend = true;
  private waiting: Buffer[] = [];
  private readonly marks: Mark[] = [];
  private unmarked = 0;
  private unanswered = 0;
  private lastAnswered = 0;

  constructor(
    private readonly send: (bytes: Buffer) => void,
    private readonly drained: () => void,
  ) {}

  get suspended(): boolean {
    return this.paused !== undefined;
  }

  get awaitsAnswer(): boolean {
    return this.marks.length > 0;
  }

  /**
   * Whether the server may be blocked on writing to the modem. The last acknowledged bytes count
   * too, because a server may reply to a checkpoint while it still holds the data before it.
   */
  get mayBeBlocked(): boolean {
    return this.suspended || this.unanswered + this.lastAnswered > 0;
  }

  write(bytes: Buffer): boolean {
    this.waiting.push(bytes);
    return this.pump();
  }

  cancelWrite(): void {
    this.waiting = [];
  }

  command(code: number, ...values: number[]): void {
    const bytes = subnegotiation(COM_PORT, code, ...values);
    if (this.paused) this.paused.push(bytes);
    else this.send(bytes);
  }

  /** Sets 8 data bits. The reply is the same as a checkpoint's, so this is tracked as one. */
  setDataSize(): void {
    this.marks.push({ bytes: 0, reached: undefined });
    this.command(Command.dataSize, EIGHT_BITS);
  }

  mark(reached?: () => void): void {
    this.marks.push({ bytes: this.unmarked, reached });
    this.unmarked = 0;
    this.command(Command.dataSize, QUERY);
  }

  markReached(): void {
    const checkpoint = this.marks.shift();
    if (!checkpoint) return;
    this.unanswered -= checkpoint.bytes;
    this.lastAnswered = checkpoint.bytes;
    this.retry();
    checkpoint.reached?.();
  }

  /** Holds data back while CTS is off. Data queued in the server would block later commands. */
  setClearToSend(clear: boolean): void {
    this.clearToSend = clear;
    this.retry();
  }

  suspend(): void {
    this.paused ??= [];
  }

  resume(): void {
    this.paused?.forEach((bytes) => this.send(bytes));
    this.paused = undefined;
    this.retry();
  }

  private retry(): void {
    if (this.waiting.length > 0 && this.pump()) this.drained();
  }

  private pump(): boolean {
    while (!this.paused && this.clearToSend && this.unanswered < WINDOW_BYTES) {
      const bytes = this.waiting.shift();
      if (!bytes) break;
      this.send(escapeData(bytes));
      this.unanswered += bytes.length;
      this.unmarked += bytes.length;
      if (this.unmarked >= MARK_EVERY_BYTES) this.mark();
    }
    return this.waiting.length === 0;
  }
}
