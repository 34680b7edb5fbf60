import { isFlowControl, isNewline, isPrintable, MAX_LINE_BYTES } from '../modem/text-reader.js';
import { FLAG } from '../ppp/hdlc.js';

const CR = 0x0d;
const LF = 0x0a;
/** The caller's escape sequence also crosses the line, and reaches the other host as data. */
const ESCAPE_AS_DATA = /^\+\+\+(?:AT)?/;

/**
 * Finds every line of text that a modem prints, also between PPP frames and whether or not it is a
 * known result. A line is printable ASCII that starts after a flag, CR LF or another line, and ends
 * with CR.
 *
 * A frame with CR LF in it could imitate a line. That is safe only in a self-test, where holdline is
 * at both ends and sends no such frame. A real call needs `DataReader`.
 */
export class LineFinder {
  /** The line so far, or undefined while the bytes cannot be a line. */
  private line: string | undefined = '';
  private previous = 0;

  constructor(private readonly onLine: (text: string) => void) {}

  push(bytes: Buffer): void {
    for (const byte of bytes) {
      if (isFlowControl(byte)) continue;
      this.readByte(byte);
      this.previous = byte;
    }
  }

  private readByte(byte: number): void {
    const { line } = this;
    if (byte === FLAG || (byte === LF && this.previous === CR)) {
      this.line = '';
    } else if (line === undefined) {
      return;
    } else if (isNewline(byte)) {
      this.line = '';
      const text = line.replace(ESCAPE_AS_DATA, '').trim();
      if (text) this.onLine(text);
    } else {
      const isText = isPrintable(byte) && line.length < MAX_LINE_BYTES;
      this.line = isText ? line + String.fromCharCode(byte) : undefined;
    }
  }
}
