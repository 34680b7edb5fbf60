import { hasParity } from '../../../core/parity.js';
import { MAX_FIELD_BYTES } from '../../../ppp/login.js';

const [NUL, BS, LF, CR, CTRL_C, CTRL_U, SPACE, DEL] = [
  0x00, 0x08, 0x0a, 0x0d, 0x03, 0x15, 0x20, 0x7f,
];
const EDITING_KEYS = [BS, LF, CR, CTRL_C, CTRL_U, DEL];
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

/** Whether the bytes are UTF-8, of which the last character may lack its final bytes. */
function isStartOfUtf8(bytes: number[]): boolean {
  const text = new TextDecoder().decode(Buffer.from(bytes), { stream: true });
  return !text.includes('\ufffd');
}

/**
 * Edits the lines that a caller types. Bit 7 is taken for parity and cleared, unless no one parity
 * fits the whole login. The line is then 8-bit text, such as UTF-8, and is kept as it came.
 */
export class LineEditor {
  private bytes: number[] = [];
  /** The previous line of this login. A password alone may fit a parity by chance. */
  private previousLine: number[] = [];
  private discardedCount = 0;
  private lastKey = NUL;

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  clear(): void {
    this.bytes = [];
    this.discardedCount = 0;
  }

  startLogin(): void {
    this.previousLine = [];
  }

  press(byte: number): Edit {
    const key = this.keyOf(byte);
    const isAfterCr = this.lastKey === CR;
    if (key !== NUL) this.lastKey = key;
    if (key === CR || (key === LF && !isAfterCr)) return this.endLine();
    if (key === BS || key === DEL) return { kind: 'echo', text: this.erase(1) };
    if (key === CTRL_U || key === CTRL_C) return { kind: 'echo', text: this.erase(Infinity) };
    return { kind: 'echo', text: key < SPACE ? '' : this.append(byte) };
  }

  private get fitsParity(): boolean {
    return hasParity([...this.previousLine, ...this.bytes]);
  }

  private keyOf(byte: number): number {
    const key = byte & 0x7f;
    if (byte === key || this.fitsParity) return key;
    // One byte of noise can spoil the parity, and the caller must still be able to fix the line.
    return EDITING_KEYS.includes(key) && !isStartOfUtf8([...this.bytes, byte]) ? key : byte;
  }

  private get line(): Buffer {
    const mask = this.fitsParity ? 0x7f : 0xff;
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
    this.previousLine = this.bytes;
    this.clear();
    return edit;
  }
}
