import { Code, headerLength, LCP, LCP_HEADER_BYTES, lcpCodeOf } from './lcp.js';

export interface EchoAnswer {
  /** The request's identifier, as the answer gives it. */
  id: number | undefined;
  /** The peer does not know echoes, and is not to be sent more (RFC 1661 section 4.3, RXJ+). */
  rejects: boolean;
  /** How much of the packet shows all this. */
  headerBytes: number;
}

/** Reads each form that an answer to an Echo-Request takes, even with a wrong length in it. */
export function readEchoAnswer(frame: Buffer): EchoAnswer | undefined {
  const code = lcpCodeOf(frame);
  if (code === undefined) return undefined;
  const packet = frame.subarray(headerLength(frame));
  if (code === Code.echoReply) {
    return { id: packet[1], rejects: false, headerBytes: LCP_HEADER_BYTES };
  }
  const rejectsLcp =
    code === Code.protocolReject &&
    packet.length > LCP_HEADER_BYTES + 2 &&
    packet.readUInt16BE(LCP_HEADER_BYTES) === LCP;
  const copyAt = LCP_HEADER_BYTES + (rejectsLcp ? 2 : 0);
  if ((code !== Code.codeReject && !rejectsLcp) || packet[copyAt] !== Code.echoRequest) {
    return undefined;
  }
  return { id: packet[copyAt + 1], rejects: true, headerBytes: copyAt + 2 };
}
