import type { CallEnd } from '../core/events.js';
import { Code, parseLcp, buildLcpReply } from './lcp.js';

const TERMINATED: CallEnd = { reason: 'ppp-ended', detail: 'LCP Terminate-Request during a hold' };

export interface ProxyReply {
  reply: Buffer;
  /** Set when the request was a Terminate-Request, so that the call must end. */
  end: CallEnd | undefined;
}

/**
 * Returns the reply that a held caller would have sent, if `frame` is an LCP Echo-Request or
 * Terminate-Request. Protocols above LCP are never answered: RFC 3573 section 5 warns against it.
 */
export function proxyReplyTo(
  frame: Buffer,
  callerMagic: Buffer,
  requesterMru = Infinity,
): ProxyReply | undefined {
  const packet = parseLcp(frame);
  // Truncate the data to the requester's MRU, which includes LCP's four header bytes. The magic
  // number is always kept.
  const data = packet?.data.subarray(0, Math.max(4, requesterMru - 4));
  const reply = packet && data && buildLcpReply({ ...packet, data }, callerMagic);
  return reply && { reply, end: packet.code === Code.terminateRequest ? TERMINATED : undefined };
}
