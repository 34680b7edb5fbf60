import type { CallEnd } from '../core/events.js';
import { Code, parseLcp, replyTo } from './lcp.js';

const TERMINATED: CallEnd = { reason: 'ppp-ended', detail: 'LCP Terminate-Request during a hold' };

export interface StandInAnswer {
  reply: Buffer;
  /** Set when the link was asked to close, and the call should end. */
  end: CallEnd | undefined;
}

/**
 * What a held caller would have answered to `frame`, if it is an LCP request that cannot wait.
 * Nothing above LCP is ever answered: RFC 3573 section 5 warns against that.
 */
export function standIn(
  frame: Buffer,
  callerMagic: Buffer,
  askerMru = Infinity,
): StandInAnswer | undefined {
  const packet = parseLcp(frame);
  // The MRU counts LCP's four bytes of header. The magic number is never cut.
  const data = packet?.data.subarray(0, Math.max(4, askerMru - 4));
  const reply = packet && data && replyTo({ ...packet, data }, callerMagic);
  return reply && { reply, end: packet.code === Code.terminateRequest ? TERMINATED : undefined };
}
