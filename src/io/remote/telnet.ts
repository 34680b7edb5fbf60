/** Encodes and parses telnet (RFC 854 and 855), in which the byte IAC starts each command. */

export const IAC = 255;
export const Verb = { will: 251, wont: 252, do: 253, dont: 254 } as const;
const SB = 250;
const SE = 240;
/** Far more than RFC 2217 needs. A longer subnegotiation is truncated. */
const MAX_SUBNEGOTIATION_BYTES = 256;

export interface TelnetListener {
  /** `bytes` is valid only during the call. */
  data(bytes: Buffer): void;
  negotiation(verb: number, option: number): void;
  /** The first byte is the option code. */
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

/** A streaming parser. It accepts any input, split into chunks at any point. */
export class TelnetParser {
  /** The previous byte, if it was IAC or a verb and so needs the next byte to complete it. */
  private pending: number | undefined;
  private sub: number[] | undefined;

  constructor(private readonly listener: TelnetListener) {}

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      if (this.pending !== undefined) {
        this.onCommandByte(this.pending, bytes.readUInt8(at++));
        continue;
      }
      const found = bytes.indexOf(IAC, at);
      const end = found < 0 ? bytes.length : found;
      if (end > at) this.onDataBytes(bytes.subarray(at, end));
      if (found >= 0) this.pending = IAC;
      at = end + 1;
    }
  }

  private onDataBytes(bytes: Buffer): void {
    if (this.sub) this.sub.push(...bytes.subarray(0, MAX_SUBNEGOTIATION_BYTES - this.sub.length));
    else this.listener.data(bytes);
  }

  private onCommandByte(pending: number, byte: number): void {
    this.pending = undefined;
    if (pending !== IAC) return this.listener.negotiation(pending, byte);
    if (byte === IAC) return this.onDataBytes(Buffer.of(IAC));
    // End a subnegotiation at any command, so that a missing SE cannot swallow all later data.
    const { sub } = this;
    this.sub = byte === SB ? [] : undefined;
    if (isVerb(byte)) this.pending = byte;
    else if (byte === SE && sub) this.listener.subnegotiation(Buffer.from(sub));
  }
}
