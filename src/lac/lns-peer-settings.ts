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
   * True for the LNS inside `serve`. It reports each caller's name and address itself, and stops its
   * pppd when the queue is full. It leaves two time limits to the LAC: for the caller's first frame,
   * and for unanswered echoes.
   */
  isBuiltIn?: boolean;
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
