/** PPP in HDLC-like framing on an asynchronous line (RFC 1662). */

export const FLAG = 0x7e;
const ESCAPE = 0x7d;
const FLIP = 0x20;

/** The ACCM that applies until LCP negotiates another: every control character is escaped. */
export const FULL_ACCM = 0xffffffff;

/** The frame size limit, which is well above the usual MRU of 1500. */
export const MAX_FRAME_BYTES = 8192;
/** The size of the largest frame with its FCS, when every byte is escaped. */
export const MAX_RAW_BYTES = 2 * (MAX_FRAME_BYTES + 2);

/** The size of the shortest valid frame, with its FCS. */
const MIN_FRAME_BYTES = 4;

const FCS_START = 0xffff;
const FCS_GOOD = 0xf0b8;
const FCS_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? (value >>> 1) ^ 0x8408 : value >>> 1;
  return value;
});

const PLUS = 0x2b;
const LOWER_A = 0x61;
const LOWER_T = 0x74;

const scratch = Buffer.allocUnsafeSlow(MAX_RAW_BYTES + 2);

const isInAccm = (byte: number, accm: number): boolean => byte < 0x20 && ((accm >>> byte) & 1) > 0;

/**
 * Encodes `frame`, with its FCS, between two flags.
 *
 * In addition to the characters in `accm`, it escapes what a modem could interpret: the T of "AT",
 * so that the data never contains a command, and the third consecutive "+". An escaped "+" is 7D
 * 0B, so it is not escaped if the ACCM would make the receiver discard 0B.
 */
export function encodeFrame(frame: Buffer, accm = FULL_ACCM): Buffer {
  if (frame.length > MAX_FRAME_BYTES) throw new RangeError('frame too long for HDLC');
  const out = scratch;
  const mayEscapePlus = !isInAccm(PLUS ^ FLIP, accm);
  let length = 0;
  let fcs = FCS_START;
  out[length++] = FLAG;
  for (let i = 0; i < frame.length + 2; i++) {
    let byte: number;
    if (i < frame.length) {
      byte = frame[i]!;
      fcs = (fcs >>> 8) ^ FCS_TABLE[(fcs ^ byte) & 0xff]!;
    } else {
      byte = (i === frame.length ? ~fcs : ~fcs >>> 8) & 0xff;
    }
    if (
      byte === FLAG ||
      byte === ESCAPE ||
      isInAccm(byte, accm) ||
      ((byte | FLIP) === LOWER_T && (out[length - 1]! | FLIP) === LOWER_A) ||
      (byte === PLUS && mayEscapePlus && out[length - 1] === PLUS && out[length - 2] === PLUS)
    ) {
      out[length++] = ESCAPE;
      byte ^= FLIP;
    }
    out[length++] = byte;
  }
  out[length++] = FLAG;
  const encoded = Buffer.allocUnsafe(length);
  out.copy(encoded, 0, 0, length);
  return encoded;
}

/**
 * Decodes the bytes between two flags. Returns undefined if the frame is too short, too long or
 * aborted, or has a bad FCS. Unescaped control characters that are in `accm` are discarded, because
 * equipment on the line may have inserted them.
 */
export function decodeFrame(raw: Buffer, accm = 0): Buffer | undefined {
  const out = Buffer.allocUnsafe(raw.length);
  let length = 0;
  let fcs = FCS_START;
  let flip = 0;
  for (let i = 0; i < raw.length; i++) {
    let byte = raw[i]!;
    if (accm !== 0 && isInAccm(byte, accm)) continue;
    if (byte === ESCAPE && flip === 0) {
      flip = FLIP;
      continue;
    }
    byte ^= flip;
    flip = 0;
    fcs = (fcs >>> 8) ^ FCS_TABLE[(fcs ^ byte) & 0xff]!;
    out[length++] = byte;
  }
  const valid =
    fcs === FCS_GOOD && flip === 0 && length >= MIN_FRAME_BYTES && length <= MAX_FRAME_BYTES + 2;
  return valid ? out.subarray(0, length - 2) : undefined;
}

/**
 * Returns whether the bytes between two flags are an aborted frame, or one that is too short. Such a
 * frame is discarded, and not counted as an FCS error (RFC 1662 section 4.3).
 */
export function isAbortedOrShort(raw: Buffer, accm: number): boolean {
  const kept = raw.filter((byte) => !isInAccm(byte, accm));
  return kept.at(-1) === ESCAPE || kept.filter((byte) => byte !== ESCAPE).length < MIN_FRAME_BYTES;
}

/**
 * Splits a byte stream that contains only frames. A modem's stream also contains result codes: see
 * modem/data/data-reader.
 */
export class Deframer {
  private partial = Buffer.alloc(0);

  constructor(private readonly onFrame: (frame: Buffer) => void) {}

  push(bytes: Buffer): void {
    let rest = Buffer.concat([this.partial, bytes]);
    for (let flag = rest.indexOf(FLAG); flag >= 0; flag = rest.indexOf(FLAG)) {
      const frame = flag > 0 && decodeFrame(rest.subarray(0, flag));
      if (frame) this.onFrame(frame);
      rest = rest.subarray(flag + 1);
    }
    // Limit the buffer. One byte over the maximum is enough to reject the frame at the next flag.
    this.partial = rest.subarray(0, MAX_RAW_BYTES + 1);
  }
}
