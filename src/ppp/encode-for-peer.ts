import { encodeFrame, FULL_ACCM } from './hdlc.js';
import { ADDRESS_AND_CONTROL, hasAddress, isLcp, isNegotiation } from './lcp.js';
import type { LcpWatcher } from './lcp-watcher.js';

/**
 * Encodes a frame for an asynchronous line, with the options that the receiving peer negotiated.
 * LCP packets always have the Address and Control fields (RFC 1661 section 6.6), and negotiation
 * packets always use the default ACCM (section 5).
 */
export function encodeForPeer(
  frame: Buffer,
  peer: Pick<LcpWatcher, 'acfc' | 'effectiveAccm'>,
): Buffer {
  const needsAddress = !hasAddress(frame) && (!peer.acfc || isLcp(frame));
  const complete = needsAddress ? Buffer.concat([ADDRESS_AND_CONTROL, frame]) : frame;
  return encodeFrame(complete, isNegotiation(frame) ? FULL_ACCM : peer.effectiveAccm);
}
