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

/** The LCP options that say how the link works, with their greatest length. */
const KEPT_OPTIONS = new Map<number, number>([
  [Option.mru, 2],
  [Option.accm, 4],
  [Option.authentication, 3],
]);

/** A frame for the line with the same protocol, length and LCP header, and a right FCS. */
export function redactFrame(frame: Buffer): Buffer {
  const packet = parseLcp(frame);
  const lcpBytes = readEchoAnswer(frame)?.headerBytes ?? (packet ? LCP_HEADER_BYTES : 0);
  const kept = Math.min(frame.length, headerLength(frame) + lcpBytes);
  const masked = Buffer.from(frame).fill('x', kept);
  const options = packet && packet.code <= Code.configureReject && parseOptions(packet.data);
  if (options) {
    const redacted = options.map(({ type, value }) => ({
      type,
      value:
        value.length <= (KEPT_OPTIONS.get(type) ?? 0) ? value : Buffer.alloc(value.length, 'x'),
    }));
    buildOptions(redacted).copy(masked, kept);
  }
  return encodeFrame(masked);
}
