import { writeSync } from 'node:fs';
import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf } from '../core/errors.js';
import { waitUntil } from './system.js';
import { writeWhenReady } from './write-when-ready.js';

const MAX_UNREAD_BYTES = 4 * 1024 * 1024;
const BATCH_DELAY_MS = 10;

type StandardStream = NodeJS.WriteStream & {
  fd: number;
  _handle?: { setBlocking?(blocking: boolean): number };
};

/**
 * Returns a stream to the terminal whose writes never block. Node's own writes to a terminal do
 * block, so Ctrl-S or a stalled ssh connection would stop the event loop.
 *
 * Node has no public way to clear the blocking mode. Its stream is not used afterwards, because it
 * retries in a busy loop if the terminal belongs to another user.
 */
function withoutBlocking(terminal: StandardStream): Writable {
  const write = (bytes: Buffer) => {
    // Set the mode each time. On another user's terminal it is shared with the shell, which resets it.
    terminal._handle?.setBlocking?.(false);
    return writeSync(terminal.fd, bytes);
  };
  return new Writable({
    write: (bytes: Buffer, _encoding, done) => void writeWhenReady(write, bytes, done),
  });
}

/**
 * Writes lines to standard output or standard error in batches. The program keeps running if the
 * reader exits or stops reading, and lines are then dropped.
 */
export class Output {
  /** How long `flush` waits for the reader. A change also applies to a `flush` that is waiting. */
  flushTimeoutMs = Infinity;
  broken = false;
  /** Set by a command that ends when its reader does, as in `| head`. That is then no error. */
  stopsAtClosedPipe = false;
  /** Whether the output is `broken` by an error that was reported. */
  failed = false;
  private stream: Writable;
  private dropping = false;
  private readonly pending: (() => string)[] = [];
  private batchTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly standard: StandardStream,
    private readonly onError: (message: string) => void,
  ) {
    this.stream = this.watchErrors(standard);
  }

  get isTerminal(): boolean {
    return this.standard.isTTY;
  }

  /** Makes a terminal behave as a pipe does: what it does not accept at once is buffered. */
  stopBlocking(): void {
    if (this.isTerminal && this.stream === this.standard) {
      this.stream = this.watchErrors(withoutBlocking(this.standard));
    }
  }

  writeLine(text: string): void {
    this.writeDeferred(() => text);
  }

  writeLineNow(text: string): void {
    this.writeLine(text);
    this.writePending();
  }

  /**
   * Queues a line to be formatted and written up to `BATCH_DELAY_MS` later, in one write with the
   * other queued lines, so that logging never delays a packet.
   */
  writeDeferred(format: () => string): void {
    this.pending.push(format);
    this.batchTimer ??= setTimeout(() => this.writePending(), BATCH_DELAY_MS);
  }

  /**
   * Waits until at most `unreadBytes` of output are buffered. Commands that can wait for the reader
   * call this so that no line is dropped.
   */
  async waitForReader(signal?: AbortSignal, unreadBytes = MAX_UNREAD_BYTES / 2): Promise<void> {
    this.writePending();
    // Let the event loop run, because only then does Node release what has been written.
    await nextTurn();
    await waitUntil(
      () => this.broken || signal?.aborted === true || this.stream.writableLength <= unreadBytes,
      Infinity,
    );
  }

  async flush(): Promise<void> {
    this.writePending();
    const startedAt = performance.now();
    const isOverdue = () => performance.now() - startedAt > this.flushTimeoutMs;
    await waitUntil(() => this.broken || this.stream.writableLength === 0 || isOverdue(), Infinity);
  }

  private watchErrors(stream: Writable): Writable {
    return stream.on('error', (error: Error) => {
      if (!this.broken && !(this.stopsAtClosedPipe && codeOf(error) === 'EPIPE')) {
        this.failed = true;
        this.onError(`cannot write to standard output (${error.message}); carrying on without it`);
      }
      this.broken = true;
    });
  }

  private writePending(): void {
    clearTimeout(this.batchTimer);
    this.batchTimer = undefined;
    const lines = this.pending.splice(0);
    if (lines.length === 0) return;
    const stalled = this.stream.writableLength > MAX_UNREAD_BYTES;
    if (stalled && !this.dropping) this.onError('nothing reads standard output; dropping events');
    this.dropping = stalled;
    if (!stalled) this.stream.write(lines.map((format) => `${format()}\n`).join(''));
  }
}
