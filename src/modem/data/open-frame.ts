import { decodeFrame, FULL_ACCM, MAX_RAW_BYTES } from '../../ppp/hdlc.js';
import { isNegotiation, LCP } from '../../ppp/lcp.js';
import { isNewline, MAX_LINE_BYTES } from '../text-reader.js';

const CAPACITY = MAX_RAW_BYTES + 4 * MAX_LINE_BYTES;

/** How many line ends on either side of a modem's text may be its own, likeliest first. */
const LINE_END_GUESSES = [2, 1, 3, 4, 0];

/** Peers change the map too early or too late, so it is applied only where it helps. */
function decodeLeniently(raw: Buffer, accm: number): Buffer | undefined {
  const frame = decodeFrame(raw) ?? (accm ? decodeFrame(raw, accm) : undefined);
  if (frame || accm === FULL_ACCM) return frame;
  const escaped = decodeFrame(raw, FULL_ACCM);
  return escaped && isNegotiation(escaped) ? escaped : undefined;
}

/** The bytes since the last flag, and where the modem's own text interrupted them. */
export class OpenFrame {
  length = 0;
  /** From the first character of that text to just past the last. */
  cut: { from: number; to: number } | undefined;
  private overflowed = false;
  private readonly raw = Buffer.allocUnsafeSlow(CAPACITY);

  get endsInNewline(): boolean {
    return this.length > 0 && isNewline(this.raw[this.length - 1]);
  }

  /** Whether it is surely no LCP, whose protocol follows FF 03, with or without an escape. */
  get isPlainData(): boolean {
    return (
      !this.cut && this.raw[2] !== LCP >> 8 && this.raw[3] !== LCP >> 8 && this.raw[0] !== LCP >> 8
    );
  }

  clear(): void {
    this.length = 0;
    this.cut = undefined;
    this.overflowed = false;
  }

  append(bytes: Buffer, start: number, end: number): void {
    if (this.length + end - start > CAPACITY) {
      // It can be no frame now, but its end may still be a result that must be noticed.
      const kept = Math.min(this.length, MAX_LINE_BYTES);
      this.raw.copyWithin(0, this.length - kept, this.length);
      this.length = kept;
      this.cut = undefined;
      this.overflowed = true;
      start = Math.max(start, end - (CAPACITY - kept));
    }
    // Text comes here byte by byte, and `copy` is slow to start.
    if (end - start === 1) this.raw[this.length++] = bytes[start] ?? 0;
    else this.length += bytes.copy(this.raw, this.length, start, end);
  }

  text(from: number, to = this.length): string {
    return this.raw.toString('latin1', from, to);
  }

  /** Marks `from` to `to` as the modem's text. */
  markCut(from: number, to: number): void {
    const blankSince = (start: number) =>
      start === from || this.raw.subarray(start, from).every(isNewline);
    if (this.cut && blankSince(this.cut.to)) {
      this.cut.to = to;
    } else if (!this.cut && blankSince(0)) {
      this.clear();
    } else {
      // Only one cut is kept open to doubt. An earlier one is closed in the likeliest way.
      const [joined] = this.joins();
      const shift = joined ? this.length - joined.copy(this.raw) : 0;
      this.length -= shift;
      this.cut = { from: from - shift, to: to - shift };
    }
  }

  /** The FCS decides whether the text was the modem's after all, and where exactly it ended. */
  decode(accm: number): Buffer | undefined {
    if (this.overflowed) return undefined;
    const decode = (raw: Buffer) => decodeLeniently(raw, accm);
    const whole = this.raw.subarray(0, this.length);
    if (!this.cut) return decode(whole);
    // Likeliest first, since each wrong guess passes a 16-bit FCS once in 65,536.
    return [...this.joins(), whole].map(decode).find(Boolean);
  }

  private *joins(): Generator<Buffer> {
    if (!this.cut) return;
    const { from, to } = this.cut;
    const raw = this.raw.subarray(0, this.length);
    const allNewlines = (start: number, end: number) =>
      start >= 0 && end <= raw.length && raw.subarray(start, end).every(isNewline);
    for (const before of LINE_END_GUESSES.filter((count) => allNewlines(from - count, from))) {
      for (const after of LINE_END_GUESSES.filter((count) => allNewlines(to, to + count))) {
        yield Buffer.concat([raw.subarray(0, from - before), raw.subarray(to + after)]);
      }
    }
  }
}
