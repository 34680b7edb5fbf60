import { waitUntil } from './system.js';

const MAX_UNREAD_BYTES = 4 * 1024 * 1024;

/** Standard output for a program that must outlive its reader. */
export class Output {
  /** How long `flush` waits for the reader. */
  patienceMs = Infinity;
  broken = false;
  private dropping = false;

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly onProblem: (message: string) => void,
  ) {
    stream.on('error', (error: Error) => {
      if (!this.broken)
        onProblem(`cannot write to standard output (${error.message}); carrying on without it`);
      this.broken = true;
    });
  }

  line(text: string): void {
    const stalled = this.stream.writableLength > MAX_UNREAD_BYTES;
    if (stalled && !this.dropping) this.onProblem('nothing reads standard output; dropping events');
    this.dropping = stalled;
    if (!stalled) this.stream.write(`${text}\n`);
  }

  /** For a command that may wait for its reader, so that nothing is dropped. */
  async ready(): Promise<void> {
    await waitUntil(
      () => this.broken || this.stream.writableLength < MAX_UNREAD_BYTES / 2,
      Infinity,
    );
  }

  async flush(): Promise<void> {
    await waitUntil(() => this.broken || this.stream.writableLength === 0, this.patienceMs);
  }
}
