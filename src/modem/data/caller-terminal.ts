import type { Terminal, TextChannel } from '../../core/ports.js';

/** The most text that waits in each direction. */
const MAX_WAITING_BYTES = 1024;

const append = (waiting: Buffer, bytes: Buffer): Buffer =>
  Buffer.concat([waiting, bytes]).subarray(0, MAX_WAITING_BYTES);

/** Keeps typed text until a login prompt listens, and the prompt's text while the line is paused. */
export class CallerTerminal implements Terminal {
  private listener: ((bytes: Buffer) => void) | undefined;
  private unread: Buffer = Buffer.alloc(0);
  private unwritten: Buffer = Buffer.alloc(0);

  constructor(
    private readonly channel: TextChannel,
    private readonly isPaused: () => boolean,
  ) {}

  write(bytes: Buffer): void {
    this.unwritten = append(this.unwritten, bytes);
    this.flush();
  }

  listen(onTyped: (bytes: Buffer) => void): void {
    this.listener = onTyped;
    if (this.unread.length > 0) onTyped(this.unread);
    this.unread = Buffer.alloc(0);
  }

  onTyped(bytes: Buffer): void {
    if (this.listener) this.listener(bytes);
    else this.unread = append(this.unread, bytes);
  }

  /** Writes the waiting text, unless the line is paused. */
  flush(): void {
    if (this.unwritten.length === 0 || this.isPaused()) return;
    this.channel.write(this.unwritten);
    this.unwritten = Buffer.alloc(0);
  }

  close(): void {
    this.channel.close();
  }
}
