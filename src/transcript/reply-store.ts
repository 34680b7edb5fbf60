import type { TranscriptEntry } from './format.js';
import { OK, separateReplies, type CommandExchange } from './replies.js';

/** The limits on memory. Beyond them, a command's replies are read from the transcript again. */
const MAX_COMMANDS = 256;
const MAX_BYTES_PER_COMMAND = 64 * 1024;

/** Equal replies in a row, such as those to the check of an idle modem. */
interface Run {
  reply: string;
  count: number;
}

interface StoredReplies {
  runs: Run[];
  bytes: number;
}

/** The recorded replies to each command. They are returned in order, and the last one repeats. */
export class ReplyStore {
  private readonly stored = new Map<string, StoredReplies | 'too-many'>();
  private readonly readers = new Map<string, { replies: Generator<string, void>; last?: string }>();
  /** The last value of each setting, keyed by the query that reads it. */
  private readonly settings = new Map<string, string>();

  constructor(private readonly readEntries: () => Iterable<TranscriptEntry>) {}

  /** Must be called for each exchange of the transcript, in order, before the first `next`. */
  add({ command, reply }: CommandExchange): void {
    if (!this.stored.has(command) && this.stored.size < MAX_COMMANDS) {
      this.stored.set(command, { runs: [], bytes: 0 });
    }
    const stored = this.stored.get(command);
    if (!stored || stored === 'too-many') return;
    const lastRun = stored.runs.at(-1);
    if (lastRun?.reply === reply) return void lastRun.count++;
    stored.runs.push({ reply, count: 1 });
    stored.bytes += reply.length + 64;
    if (stored.bytes > MAX_BYTES_PER_COMMAND) this.stored.set(command, 'too-many');
  }

  next(command: string): Buffer {
    const [, name, value] = /^(AT[+\w]+)=(\d+)$/.exec(command) ?? [];
    if (name && value) this.settings.set(`${name}?`, value);
    const reader = this.readers.get(command) ?? { replies: this.repliesTo(command) };
    this.readers.set(command, reader);
    const { done, value: reply } = reader.replies.next();
    if (!done) reader.last = reply;
    return Buffer.from(reader.last ?? this.generateReply(command), 'latin1');
  }

  /** Closes the transcript, if replies are still being read from it. */
  close(): void {
    for (const { replies } of this.readers.values()) replies.return();
  }

  private *repliesTo(command: string): Generator<string, void> {
    const stored = this.stored.get(command);
    if (stored === 'too-many' || (!stored && this.stored.size === MAX_COMMANDS)) {
      for (const item of separateReplies(this.readEntries())) {
        if (item.kind === 'exchange' && item.command === command) yield item.reply;
      }
    } else {
      for (const run of stored?.runs ?? []) for (let n = 0; n < run.count; n++) yield run.reply;
    }
  }

  /**
   * Generates a reply to a command that is not in the transcript. It acts as a modem that accepts
   * every command and remembers its settings.
   */
  private generateReply(command: string): string {
    if (command === 'AT+VTX') return '\r\nCONNECT\r\n';
    const value = this.settings.get(command);
    return value === undefined ? OK : `\r\n${value}\r\n${OK}`;
  }
}
