import { decodeFrame, FULL_ACCM, isAbortedOrShort, MAX_RAW_BYTES } from '../../ppp/hdlc.js';
import { isNegotiation, LCP } from '../../ppp/lcp.js';
import { isNewline, MAX_LINE_BYTES } from '../text-reader.js';

const CAPACITY = MAX_RAW_BYTES + 4 * MAX_LINE_BYTES;

/**
 * The numbers of CR and LF bytes on each side of the modem's text that may belong to the text and
 * not to the frame. The most likely number is first.
 */
const LINE_END_GUESSES = [2, 1, 3, 4, 0];

/**
 * Decodes without the ACCM first, and applies the ACCM only if the FCS fails, because peers switch
 * to the negotiated map too early or too late.
 */
function decodeLeniently(raw: Buffer, accm: number): Buffer | undefined {
  const frame = decodeFrame(raw) ?? (accm ? decodeFrame(raw, accm) : undefined);
  if (frame || accm === FULL_ACCM) return frame;
  const escaped = decodeFrame(raw, FULL_ACCM);
  return escaped && isNegotiation(escaped) ? escaped : undefined;
}

/**
 * The bytes received since the last HDLC flag. If the modem's own text interrupted the frame, as it
 * does at a hold, this class records where, and joins the two halves when it decodes the frame.
 */
export class PartialFrame {
  length = 0;
  /** The offsets of the modem's text: its first character, and one past its last. */
  textRange: { from: number; to: number } | undefined;
  private overflowed = false;
  private readonly raw = Buffer.allocUnsafeSlow(CAPACITY);

  get endsInNewline(): boolean {
    return this.length > 0 && isNewline(this.raw[this.length - 1]);
  }

  /**
   * True if the frame is certainly not LCP. LCP's protocol number is at offset 0, or follows FF 03,
   * in which 03 may be escaped.
   */
  get isPlainData(): boolean {
    return (
      !this.textRange &&
      this.raw[2] !== LCP >> 8 &&
      this.raw[3] !== LCP >> 8 &&
      this.raw[0] !== LCP >> 8
    );
  }

  clear(): void {
    this.length = 0;
    this.textRange = undefined;
    this.overflowed = false;
  }

  append(bytes: Buffer, start: number, end: number): void {
    if (this.length + end - start > CAPACITY) {
      // The data is too long for a frame. Keep its end, which may still be a result code.
      const kept = Math.min(this.length, MAX_LINE_BYTES);
      this.raw.copyWithin(0, this.length - kept, this.length);
      this.length = kept;
      this.textRange = undefined;
      this.overflowed = true;
      start = Math.max(start, end - (CAPACITY - kept));
    }
    // Text arrives here one byte at a time, and `copy` is slow for a single byte.
    if (end - start === 1) this.raw[this.length++] = bytes[start] ?? 0;
    else this.length += bytes.copy(this.raw, this.length, start, end);
  }

  text(from: number, to = this.length): string {
    return this.raw.toString('latin1', from, to);
  }

  /** Marks the bytes from offset `from` up to `to` as the modem's text. */
  markText(from: number, to: number): void {
    const blankSince = (start: number) =>
      start === from || this.raw.subarray(start, from).every(isNewline);
    if (this.textRange && blankSince(this.textRange.to)) {
      this.textRange.to = to;
    } else if (!this.textRange && blankSince(0)) {
      this.clear();
    } else {
      // Only one range of text is tracked, so remove the earlier range by the most likely guess.
      const [joined] = this.withoutText();
      const shift = joined ? this.length - joined.copy(this.raw) : 0;
      this.length -= shift;
      this.textRange = { from: from - shift, to: to - shift };
    }
  }

  /**
   * Returns the frame, or undefined if it is damaged. The FCS decides whether the marked text
   * really came from the modem, and which line ends belonged to it.
   */
  decode(accm: number): Buffer | undefined {
    if (this.overflowed) return undefined;
    const decode = (raw: Buffer) => decodeLeniently(raw, accm);
    const whole = this.raw.subarray(0, this.length);
    if (!this.textRange) return decode(whole);
    // Try the most likely candidate first: each wrong one passes the FCS once in 65,536 times.
    return [...this.withoutText(), whole].map(decode).find(Boolean);
  }

  /** Returns whether a frame that `decode` rejected counts as an FCS error. */
  isFcsError(accm: number): boolean {
    const [raw = this.raw.subarray(0, this.length)] = this.withoutText();
    return !isAbortedOrShort(raw, accm);
  }

  private *withoutText(): Generator<Buffer> {
    if (!this.textRange) return;
    const { from, to } = this.textRange;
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
