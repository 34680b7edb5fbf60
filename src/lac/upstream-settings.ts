import { sameAddress, type Address } from '../core/network.js';

export interface UpstreamSettings {
  /** What events and line settings call it. */
  name: string;
  /** The host may be a name. */
  address: Address;
  /** Lower is tried first. Equal ones share the calls. */
  preference: number;
  secret: Buffer | undefined;
  hideAvps: boolean;
  /** Patterns of the numbers that it serves. With none it serves them all. */
  called?: readonly string[] | undefined;
  calling?: readonly string[] | undefined;
  /**
   * It is that of `serve`. It leaves the judging of echoes to the bridge, and tells of a caller's
   * address itself, once the interface is up.
   */
  isOwn?: boolean;
}

/** Whether the two differ at most in which calls they get, so that one tunnel serves both. */
export const isSameTunnel = (a: UpstreamSettings, b: UpstreamSettings): boolean =>
  a.name === b.name &&
  sameAddress(a.address, b.address) &&
  a.hideAvps === b.hideAvps &&
  a.secret?.toString('hex') === b.secret?.toString('hex');

/** Whether a line that names these LNSs may use this one. With no names it may use all. */
export const servesLine = ({ name }: UpstreamSettings, lnsNames: readonly string[]): boolean =>
  lnsNames.length === 0 || lnsNames.includes(name);
