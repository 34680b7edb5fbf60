import { hasParity } from '../../../core/parity.js';
import { MAX_FIELD_BYTES } from '../../../ppp/login.js';

const [NUL, BS, LF, CR, CTRL_C, CTRL_U, SPACE, DEL] = [
  0x00, 0x08, 0x0a, 0x0d, 0x03, 0x15, 0x20, 0x7f,
];
const ERASE = '\b \b';

/**
 * The modem reads what is echoed to it. It would take `+++` for its escape sequence, and `AT` or
 * `A/` for a command if the call has just ended. A NUL before the last character prevents both, and
 * a terminal does not show it.
 */
const MODEM_SEQUENCE = /(?:\+\+\+|a *[t/])$/i;

/** The effect of one key. `isTooLong` means that the end of the line was discarded. */
export type Edit =
  { kind: 'echo'; text: string } | { kind: 'line'; bytes: Buffer; isTooLong: boolean };

/**
 * Edits the lines that a caller types. Bit 7 is taken for parity and cleared, unless no one parity
 * fits the whole line. The line is then 8-bit text, such as UTF-8, and is kept as it came.
 */
export class LineEditor {
  private bytes: number[] = [];
  private discardedCount = 0;
  private lastKey = NUL;

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  clear(): void {
    this.bytes = [];
    this.discardedCount = 0;
  }

  press(byte: number): Edit {
    const key = byte < 0x80 || hasParity(this.bytes) ? byte & 0x7f : byte;
    const isAfterCr = this.lastKey === CR;
    if (key !== NUL) this.lastKey = key;
    if (key === CR || (key === LF && !isAfterCr)) return this.endLine();
    if (key === BS || key === DEL) return { kind: 'echo', text: this.erase(1) };
    if (key === CTRL_U || key === CTRL_C) return { kind: 'echo', text: this.erase(Infinity) };
    return { kind: 'echo', text: key < SPACE ? '' : this.append(byte) };
  }

  private get line(): Buffer {
    const mask = hasParity(this.bytes) ? 0x7f : 0xff;
    return Buffer.from(this.bytes.map((byte) => byte & mask));
  }

  private append(byte: number): string {
    if (this.bytes.length === MAX_FIELD_BYTES) {
      this.discardedCount++;
      return '';
    }
    this.bytes.push(byte);
    const { line } = this;
    const char = line.toString('latin1', line.length - 1);
    // A modem ignores bit 7, which Node's `ascii` decoding clears.
    return MODEM_SEQUENCE.test(line.toString('ascii')) ? `\0${char}` : char;
  }

  private erase(count: number): string {
    const fromDiscarded = Math.min(count, this.discardedCount);
    const fromLine = Math.min(count - fromDiscarded, this.bytes.length);
    this.discardedCount -= fromDiscarded;
    this.bytes.length -= fromLine;
    return ERASE.repeat(fromLine);
  }

  private endLine(): Edit {
    const edit = { kind: 'line', bytes: this.line, isTooLong: this.discardedCount > 0 } as const;
    this.clear();
    return edit;
  }
}
