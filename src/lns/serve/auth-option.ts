/** Reads and edits the Authentication-Protocol option in pppd's LCP Configure-Requests. */
// prettier-ignore
import {
  buildLcp, buildOptions, Code, Option, parseLcp, parseOptions, type LcpOption, type LcpPacket,
} from '../../ppp/lcp.js';

export const isAuthOption = ({ type }: LcpOption): boolean => type === Option.authentication;

export interface ConfigureRequest extends LcpPacket {
  options: LcpOption[];
  /** The value of the Authentication-Protocol option, if the request has one. */
  auth: Buffer | undefined;
}

/** Returns undefined if the frame is not a well-formed LCP Configure-Request. */
export function parseConfigureRequest(frame: Buffer): ConfigureRequest | undefined {
  const packet = parseLcp(frame);
  const options = packet?.code === Code.configureRequest && parseOptions(packet.data);
  return options ? { ...packet, options, auth: options.find(isAuthOption)?.value } : undefined;
}

export const withoutAuthOption = (packet: LcpPacket, options: LcpOption[]): Buffer =>
  buildLcp({ ...packet, data: buildOptions(options.filter((option) => !isAuthOption(option))) });

/** Builds the Configure-Nak that makes pppd ask for the protocol `value` in its next request. */
export const suggestAuth = ({ id }: ConfigureRequest, value: Buffer): Buffer =>
  buildLcp({
    code: Code.configureNak,
    id,
    data: buildOptions([{ type: Option.authentication, value }]),
  });
