import { sameAddress, type Address } from '../core/network.js';

export interface LnsPeerSettings {
  /** The name of the LNS in events and in line settings. */
  name: string;
  /** The host may be a DNS name or an IP address. */
  address: Address;
  /** An LNS with a lower number is tried first. LNSs with equal numbers share the calls. */
  preference: number;
  secret: Buffer | undefined;
  hideAvps: boolean;
  /** Patterns of the numbers that this LNS serves. Without patterns it serves all numbers. */
  called?: readonly string[] | undefined;
  calling?: readonly string[] | undefined;
  /**
   * True if the LNS never hangs up for unanswered echoes, so that the LAC has to, as in `serve`.
   */
  needsDeadPeerDetection?: boolean;
  /**
   * True if the LNS reports the caller's address itself once the interface is up, as in `serve`.
   * Otherwise the LAC takes the address from IPCP.
   */
  reportsAddress?: boolean;
  /** True for `serve`, which pauses its pppd unless the user turned that off. CCP needs no warning. */
  hasFlowControl?: boolean;
}

/**
 * Whether two settings differ at most in which calls they select, so that one tunnel serves both.
 */
export const isSameTunnel = (a: LnsPeerSettings, b: LnsPeerSettings): boolean =>
  a.name === b.name &&
  sameAddress(a.address, b.address) &&
  a.hideAvps === b.hideAvps &&
  a.secret?.toString('hex') === b.secret?.toString('hex');

/** Whether a line with these `lnsNames` may use this LNS. A line without names may use any. */
export const servesLine = ({ name }: LnsPeerSettings, lnsNames: readonly string[]): boolean =>
  lnsNames.length === 0 || lnsNames.includes(name);
