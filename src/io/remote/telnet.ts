/** Telnet's framing (RFC 854 and 855): commands among data, behind the byte IAC. */

export const IAC = 255;
export const Verb = { will: 251, wont: 252, do: 253, dont: 254 } as const;
const SB = 250;
const SE = 240;
/** Far more than RFC 2217 needs. The rest of a longer one is dropped. */
const MAX_SUBNEGOTIATION = 256;

export interface TelnetListener {
  /** The bytes are lent. */
  data(bytes: Buffer): void;
  negotiation(verb: number, option: number): void;
  /** It begins with the option's code. */
  subnegotiation(bytes: Buffer): void;
}

export function escapeData(bytes: Buffer): Buffer {
  if (!bytes.includes(IAC)) return bytes;
  return Buffer.from(bytes.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1');
}

export const negotiation = (verb: number, option: number): Buffer => Buffer.of(IAC, verb, option);

export const subnegotiation = (...bytes: number[]): Buffer =>
  Buffer.of(IAC, SB, ...escapeData(Buffer.from(bytes)), IAC, SE);

export const isVerb = (byte = 0): boolean => byte >= Verb.will && byte <= Verb.dont;

/** Takes any bytes, cut anywhere. */
export class TelnetParser {
  /** IAC or a verb, when the next byte belongs to it. */
  private pending: number | undefined;
  private sub: number[] | undefined;

  constructor(private readonly listener: TelnetListener) {}

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      if (this.pending !== undefined) {
        this.follow(this.pending, bytes.readUInt8(at++));
        continue;
      }
      const found = bytes.indexOf(IAC, at);
      const end = found < 0 ? bytes.length : found;
      if (end > at) this.plain(bytes.subarray(at, end));
      if (found >= 0) this.pending = IAC;
      at = end + 1;
    }
  }

  private plain(bytes: Buffer): void {
    if (this.sub) this.sub.push(...bytes.subarray(0, MAX_SUBNEGOTIATION - this.sub.length));
    else this.listener.data(bytes);
  }

  private follow(pending: number, byte: number): void {
    this.pending = undefined;
    if (pending !== IAC) return this.listener.negotiation(pending, byte);
    if (byte === IAC) return this.plain(Buffer.of(IAC));
    // Any command ends a subnegotiation, so that a lost SE cannot swallow the data for ever.
    const { sub } = this;
    this.sub = byte === SB ? [] : undefined;
    if (isVerb(byte)) this.pending = byte;
    else if (byte === SE && sub) this.listener.subnegotiation(Buffer.from(sub));
  }
}
