/**
 * What goes to an RFC 2217 server, and how far the server has read.
 *
 * TCP would take minutes' worth of data for a modem that takes none, and DTR would queue behind it.
 * So a harmless question, a mark, follows the data now and then, and only so much may be unanswered.
 */
import { escapeData, subnegotiation } from './telnet.js';

export const COM_PORT = 44;

// prettier-ignore
export const Command = {
  baudRate: 1, dataSize: 2, parity: 3, stopSize: 4, control: 5, modemState: 7,
  suspend: 8, resume: 9, modemStateMask: 11, purge: 12,
} as const;

const [QUERY, EIGHT_BITS] = [0, 8];
/** As much as a local port's buffer, and enough for 115,200 baud over a round trip of 250 ms. */
const WINDOW_BYTES = 4096;
const MARK_EVERY_BYTES = 1024;

interface Mark {
  /** The data since the mark before. */
  bytes: number;
  reached: (() => void) | undefined;
}

export class ComPortOutput {
  /** Commands that wait while the server has asked for a pause (section 5). */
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

  /** A server may answer a mark while it still holds the data that came with it. */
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

  /** Its answer looks like a mark's, so it counts as one. */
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
    const mark = this.marks.shift();
    if (!mark) return;
    this.unanswered -= mark.bytes;
    this.lastAnswered = mark.bytes;
    this.retry();
    mark.reached?.();
  }

  /** Data that waits here, and not in the server, leaves the way open for commands. */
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
