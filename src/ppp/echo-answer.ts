import { Code, headerLength, LCP, LCP_HEADER_BYTES, lcpCodeOf } from './lcp.js';

export interface EchoAnswer {
  /** The identifier of the request, according to the answer. */
  id: number | undefined;
  /**
   * True for a Code-Reject or Protocol-Reject. The peer must then be sent no more Echo-Requests
   * (RFC 1661 section 4.3, RXJ+).
   */
  rejects: boolean;
  /** How many bytes at the start of the LCP packet contain these fields. */
  headerBytes: number;
}

/**
 * Parses a peer's answer to an Echo-Request: an Echo-Reply, or a Code-Reject or Protocol-Reject
 * that quotes the request. The Length field is ignored, because some peers set it wrongly.
 */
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
