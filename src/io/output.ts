import { waitUntil } from './system.js';

const MAX_UNREAD_BYTES = 4 * 1024 * 1024;
const BATCH_DELAY_MS = 10;

/**
 * Writes lines to standard output in batches. The program keeps running if the reader exits or
 * stops reading, and lines are then dropped.
 */
export class Output {
  /** How long `flush` waits for the reader. */
  flushTimeoutMs = Infinity;
  broken = false;
  private dropping = false;
  private readonly pending: (() => string)[] = [];

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly onError: (message: string) => void,
  ) {
    stream.on('error', (error: Error) => {
      if (!this.broken) {
        onError(`cannot write to standard output (${error.message}); carrying on without it`);
      }
      this.broken = true;
    });
  }

  writeLine(text: string): void {
    this.writeDeferred(() => text);
  }

  /**
   * Queues a line to be formatted and written up to `BATCH_DELAY_MS` later, in one write with the
   * other queued lines, so that logging never delays a packet.
   */
  writeDeferred(format: () => string): void {
    if (this.pending.push(format) === 1) setTimeout(() => this.writePending(), BATCH_DELAY_MS);
  }

  /**
   * Waits until at most `unreadBytes` of output are buffered. Commands that can wait for the reader
   * call this so that no line is dropped.
   */
  async waitForReader(signal?: AbortSignal, unreadBytes = MAX_UNREAD_BYTES / 2): Promise<void> {
    this.writePending();
    await waitUntil(
      () => this.broken || signal?.aborted === true || this.stream.writableLength <= unreadBytes,
      Infinity,
    );
  }

  async flush(): Promise<void> {
    this.writePending();
    await waitUntil(() => this.broken || this.stream.writableLength === 0, this.flushTimeoutMs);
  }

  private writePending(): void {
    const lines = this.pending.splice(0);
    if (lines.length === 0) return;
    const stalled = this.stream.writableLength > MAX_UNREAD_BYTES;
    if (stalled && !this.dropping) this.onError('nothing reads standard output; dropping events');
    this.dropping = stalled;
    if (!stalled) this.stream.write(lines.map((format) => `${format()}\n`).join(''));
  }
}
