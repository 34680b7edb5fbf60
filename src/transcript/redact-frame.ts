import { readEchoAnswer } from '../ppp/echo-answer.js';
import { encodeFrame } from '../ppp/hdlc.js';
import {
  buildOptions,
  Code,
  headerLength,
  LCP_HEADER_BYTES,
  Option,
  parseLcp,
  parseOptions,
} from '../ppp/lcp.js';

/**
 * The LCP options that are kept because they describe the link, with their maximum value length.
 */
const KEPT_OPTIONS = new Map<number, number>([
  [Option.mru, 2],
  [Option.accm, 4],
  [Option.authentication, 3],
]);

/**
 * Returns the frame in HDLC encoding with a valid FCS, and with its payload replaced by `x`s. The
 * protocol, the length, the LCP header and the options in `KEPT_OPTIONS` are preserved.
 */
export function redactFrame(frame: Buffer): Buffer {
  const packet = parseLcp(frame);
  const lcpBytes = readEchoAnswer(frame)?.headerBytes ?? (packet ? LCP_HEADER_BYTES : 0);
  const keptBytes = Math.min(frame.length, headerLength(frame) + lcpBytes);
  const masked = Buffer.from(frame).fill('x', keptBytes);
  const options = packet && packet.code <= Code.configureReject && parseOptions(packet.data);
  if (options) {
    const redacted = options.map(({ type, value }) => ({
      type,
      value:
        value.length <= (KEPT_OPTIONS.get(type) ?? 0) ? value : Buffer.alloc(value.length, 'x'),
    }));
    buildOptions(redacted).copy(masked, keptBytes);
  }
  return encodeFrame(masked);
}
