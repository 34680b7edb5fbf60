import type { HoldlineEvent } from '../core/events.js';
import type { LogFile } from './log-file.js';
import { jsonLine } from './log-line.js';

/** Records that could not be written, as on a full disk, are kept in memory up to this size. */
const MAX_WAITING_BYTES = 4 * 1024 * 1024;

/** Appends call records to a file as JSON Lines, and retries those that could not be written. */
export class CallLog {
  private readonly waiting: string[] = [];
  private waitingBytes = 0;

  constructor(private readonly file: LogFile) {}

  note(event: HoldlineEvent): void {
    if (event.event !== 'call-record') return;
    const line = `${jsonLine(event)}\n`;
    if (this.waitingBytes < MAX_WAITING_BYTES) {
      this.waiting.push(line);
      this.waitingBytes += line.length;
    }
    this.flush();
  }

  flush(): void {
    const { file, waiting } = this;
    for (let line; (line = waiting[0]) !== undefined; waiting.shift()) {
      // If a crash left an incomplete last line, start this record on a new line.
      const { size } = file;
      const torn = size > 0 && /[^\n]/.test(file.read(size - 1, 1).toString());
      if (!file.write(torn ? `\n${line}` : line)) return;
      this.waitingBytes -= line.length;
    }
    file.sync();
  }
}
