const CR = 0x0d;
const LF = 0x0a;
const DLE = 0x10;
const DLE_RING = 0x52;

/** The longest line that is kept. This is well above the length of any result or caller ID line. */
export const MAX_LINE_BYTES = 256;

export const isNewline = (byte: number | undefined): boolean => byte === CR || byte === LF;
export const isFlowControl = (byte: number): boolean => byte === 0x11 || byte === 0x13;
export const isPrintable = (byte: number): boolean => byte >= 0x20 && byte < 0x7f;

/** Splits the output of a modem in command mode into lines. */
export class TextReader {
  private line = '';
  private afterDle = false;
  private overlong = false;

  constructor(
    private readonly onLine: (text: string) => void,
    /**
     * Receives the character after each DLE. V.253 reports events such as dialled digits this way.
     */
    private readonly onEvent?: (code: string) => void,
  ) {}

  /**
   * Reads at most one line, because the bytes after a CONNECT line are not text. Returns the number
   * of bytes consumed.
   */
  push(bytes: Buffer): number {
    for (let at = 0; at < bytes.length; at++) {
      const line = this.readByte(bytes.readUInt8(at));
      if (line) {
        this.onLine(line);
        return at + 1;
      }
    }
    return bytes.length;
  }

  reset(): void {
    this.line = '';
    this.afterDle = this.overlong = false;
  }

  private readByte(byte: number): string | undefined {
    const { afterDle, overlong, line } = this;
    this.afterDle = byte === DLE;
    if (isNewline(byte)) {
      this.reset();
      return overlong ? undefined : line.trim();
    }
    if (afterDle && byte === DLE_RING) return 'RING';
    if (afterDle) return void this.onEvent?.(String.fromCharCode(byte));
    // Drop control characters, which are noise or flow control. Keep all other bytes, because a
    // caller's name may contain any of them.
    if (byte < 0x20 || overlong) return undefined;
    this.line += String.fromCharCode(byte);
    this.overlong = this.line.length > MAX_LINE_BYTES;
    return this.overlong ? '(an overlong line)' : undefined;
  }
}
