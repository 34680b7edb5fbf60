/** The sizes that V.42bis uses by default. */
const CODEWORDS = 2048;
const CODEWORD_BITS = 11;
const MAX_STRING_BYTES = 32;
const FIRST_CODEWORD = 259;
/** How many bytes it looks back over to judge whether compression pays. */
const TEST_BYTES = 256;

/**
 * What each byte costs on a line with V.42bis: LZW, with a transparent mode for data that would
 * grow. It counts bits and encodes nothing, and it empties a full dictionary where the standard
 * prunes it.
 */
export class Compression {
  private readonly strings = new Map<number, number>();
  private codeword = 0;
  private stringBytes = MAX_STRING_BYTES;
  private meanBits = 8;

  /** In bytes of the line. */
  cost(byte: number): number {
    const key = this.codeword * 256 + byte;
    const longer = this.stringBytes < MAX_STRING_BYTES ? this.strings.get(key) : undefined;
    if (longer === undefined) {
      if (FIRST_CODEWORD + this.strings.size === CODEWORDS) this.strings.clear();
      if (!this.strings.has(key)) this.strings.set(key, FIRST_CODEWORD + this.strings.size);
    }
    this.codeword = longer ?? byte;
    this.stringBytes = longer === undefined ? 1 : this.stringBytes + 1;
    const bits = longer === undefined ? CODEWORD_BITS : 0;
    this.meanBits += (bits - this.meanBits) / TEST_BYTES;
    return this.meanBits < 8 ? bits / 8 : 1;
  }
}
