import { Code, parseLcp, replyTo } from './lcp.js';

export interface StandInAnswer {
  reply: Buffer;
  /** The link was asked to close, and the call should end. */
  terminate: boolean;
}

/**
 * What a held caller would have answered to `frame`, if it is an LCP request that cannot wait.
 * Nothing above LCP is ever answered: RFC 3573 section 5 warns against that.
 */
export function standIn(frame: Buffer, callerMagic: Buffer): StandInAnswer | undefined {
  const packet = parseLcp(frame);
  const reply = packet && replyTo(packet, callerMagic);
  return reply && { reply, terminate: packet.code === Code.terminateRequest };
}
