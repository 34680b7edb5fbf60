import { Code, parseControl, parseOptions, Protocol } from '../lcp.js';

/** IPCP's IP-Compression-Protocol option (RFC 1332 section 3.2). */
const COMPRESSION_OPTION = 2;

/** What the receiver of VJ frames accepts (RFC 1332 section 4.1). */
export interface VjAgreement {
  /** The number of slots. It is 0 if the receiver has not agreed to VJ. */
  slots: number;
  /** Whether a frame may leave out a slot number that has not changed. */
  mayOmitSlot: boolean;
}

/** Assumed while no agreement is known. The sender's own frames then show what is allowed. */
export const UNKNOWN_AGREEMENT: VjAgreement = { slots: 256, mayOmitSlot: true };

/** Returns the agreement in an IPCP packet to the receiver, or undefined if it is no Configure-Ack. */
export function parseVjAgreement(frame: Buffer): VjAgreement | undefined {
  const packet = parseControl(frame);
  if (packet?.code !== Code.configureAck) return undefined;
  const option = parseOptions(packet.data)?.findLast(({ type }) => type === COMPRESSION_OPTION);
  if (!option) return { slots: 0, mayOmitSlot: false };
  const { value } = option;
  // The form of RFC 1172 has no parameters.
  if (value.length < 4) return UNKNOWN_AGREEMENT;
  const slots = value.readUInt16BE(0) === Protocol.vjCompressed ? value.readUInt8(2) + 1 : 0;
  return { slots, mayOmitSlot: value.readUInt8(3) !== 0 };
}
