/** The default V.42bis parameters. */
const CODEWORDS = 2048;
const CODEWORD_BITS = 11;
const MAX_STRING_BYTES = 32;
const FIRST_CODEWORD = 259;
/** The approximate number of recent bytes used to decide whether compression saves space. */
const AVERAGING_BYTES = 256;

/**
 * Estimates how much line capacity each byte uses under V.42bis, which is LZW with a transparent
 * mode for data that would expand. The model only counts bits and encodes nothing. It clears a full
 * dictionary, whereas the standard prunes it.
 */
export class CompressionModel {
  private readonly strings = new Map<number, number>();
  private codeword = 0;
  private stringBytes = MAX_STRING_BYTES;
  private meanBits = 8;

  /** Adds `byte` to the stream and returns the number of line bytes that it uses. */
  cost(byte: number): number {
    const key = this.codeword * 256 + byte;
    const extendedCodeword =
      this.stringBytes < MAX_STRING_BYTES ? this.strings.get(key) : undefined;
    if (extendedCodeword === undefined) {
      if (FIRST_CODEWORD + this.strings.size === CODEWORDS) this.strings.clear();
      if (!this.strings.has(key)) this.strings.set(key, FIRST_CODEWORD + this.strings.size);
    }
    this.codeword = extendedCodeword ?? byte;
    this.stringBytes = extendedCodeword === undefined ? 1 : this.stringBytes + 1;
    const bits = extendedCodeword === undefined ? CODEWORD_BITS : 0;
    this.meanBits += (bits - this.meanBits) / AVERAGING_BYTES;
    return this.meanBits < 8 ? bits / 8 : 1;
  }
}
