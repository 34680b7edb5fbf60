import type { HoldlineEvent } from '../core/events.js';
import type { LogFile } from './log-file.js';
import { jsonLine } from './log-line.js';

/** Records that could not be written, as on a full disk, are kept in memory up to this size. */
const MAX_PENDING_BYTES = 4 * 1024 * 1024;

/** Appends call records to a file as JSON Lines, and retries those that could not be written. */
export class CallLog {
  private readonly pending: string[] = [];
  private pendingBytes = 0;

  constructor(private readonly file: LogFile) {}

  onEvent(event: HoldlineEvent): void {
    if (event.event !== 'call-record') return;
    const line = `${jsonLine(event)}\n`;
    if (this.pendingBytes < MAX_PENDING_BYTES) {
      this.pending.push(line);
      this.pendingBytes += line.length;
    }
    this.flush();
  }

  /** Writes the waiting records, and returns whether the file took them all. */
  flush(): boolean {
    const { file, pending } = this;
    for (let line; (line = pending[0]) !== undefined; pending.shift()) {
      // If a crash left an incomplete last line, start this record on a new line.
      const { size } = file;
      const endsMidLine = size > 0 && /[^\n]/.test(file.read(size - 1, 1).toString());
      if (!file.write(endsMidLine ? `\n${line}` : line)) return false;
      this.pendingBytes -= line.length;
    }
    file.sync();
    return true;
  }
}
