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
export function standIn(frame: Buffer, callerMagic: Buffer): StandInAnswer | undefined {
  const packet = parseLcp(frame);
  const reply = packet && replyTo(packet, callerMagic);
  return reply && { reply, end: packet.code === Code.terminateRequest ? TERMINATED : undefined };
}
