import { waitUntil } from './system.js';

const MAX_UNREAD_BYTES = 4 * 1024 * 1024;
const GATHER_MS = 10;

/** Standard output for a program that must outlive its reader. */
export class Output {
  /** How long `flush` waits for the reader. */
  patienceMs = Infinity;
  broken = false;
  private dropping = false;
  private readonly pending: (() => string)[] = [];

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly onProblem: (message: string) => void,
  ) {
    stream.on('error', (error: Error) => {
      if (!this.broken) {
        onProblem(`cannot write to standard output (${error.message}); carrying on without it`);
      }
      this.broken = true;
    });
  }

  line(text: string): void {
    this.later(() => text);
  }

  /**
   * Formats and writes a moment later, with what else has come by then, so that a packet never
   * waits for its log line.
   */
  later(format: () => string): void {
    if (this.pending.push(format) === 1) setTimeout(() => this.writePending(), GATHER_MS);
  }

  /** For a command that may wait for its reader, so that nothing is dropped. */
  async ready(signal?: AbortSignal, unreadBytes = MAX_UNREAD_BYTES / 2): Promise<void> {
    this.writePending();
    await waitUntil(
      () => this.broken || signal?.aborted === true || this.stream.writableLength <= unreadBytes,
      Infinity,
    );
  }

  async flush(): Promise<void> {
    this.writePending();
    await waitUntil(() => this.broken || this.stream.writableLength === 0, this.patienceMs);
  }

  private writePending(): void {
    const lines = this.pending.splice(0);
    if (lines.length === 0) return;
    const stalled = this.stream.writableLength > MAX_UNREAD_BYTES;
    if (stalled && !this.dropping) this.onProblem('nothing reads standard output; dropping events');
    this.dropping = stalled;
    if (!stalled) this.stream.write(lines.map((format) => `${format()}\n`).join(''));
  }
}
