import type { LoginProtocol } from '../core/events.js';
import { Code, lcpCodeOf, parseControl, parseOptions, Protocol, protocolOf } from './lcp.js';
import { parseLogin, type LoginPacket } from './login.js';

/**
 * The value length, by option type, of each IPCP option that begins with its sender's address (RFC
 * 1332, RFC 1172).
 */
const ADDRESS_OPTIONS = new Map([
  [3, 4],
  [1, 8],
]);

export interface CallerListener {
  /** `user` is undefined if the name is empty, or if it is unclear which name was accepted. */
  loggedIn(user: string | undefined, protocol: LoginProtocol): void;
  loginRefused(): void;
  /** `address` is undefined when the caller no longer has an address. */
  setAddress(address: string | undefined): void;
}

const keyOf = ({ protocol, id }: LoginPacket): string => `${protocol} ${id}`;

/** Returns the caller's address from an IPCP packet sent by the LNS, if its code is in `codes`. */
export function parseCallerAddress(frame: Buffer, codes: number[]): string | undefined {
  const packet = parseControl(frame);
  if (!packet || !codes.includes(packet.code)) return undefined;
  const address = parseOptions(packet.data)
    ?.findLast(({ type, value }) => ADDRESS_OPTIONS.get(type) === value.length)
    ?.value.subarray(0, 4);
  return address?.some(Boolean) ? address.join('.') : undefined;
}

/**
 * Learns a caller's user name and address by watching its PAP, CHAP and IPCP packets. A name or
 * address counts only once the LNS has acknowledged it.
 */
export class CallerWatcher {
  /** The user names that await the LNS's success or failure, by protocol and packet identifier. */
  private readonly pendingNames = new Map<string, string | undefined>();
  private isLoggedIn = false;

  constructor(private readonly listener: CallerListener) {}

  onFrameFromCaller(frame: Buffer): void {
    if (protocolOf(frame) === Protocol.ipcp) return this.watchIpcp(frame, false);
    const packet = parseLogin(frame);
    if (packet?.kind !== 'offer') return;
    // If two different names use one identifier, record neither: nothing shows which one the LNS
    // checked.
    const key = keyOf(packet);
    const isAmbiguous = this.pendingNames.has(key) && this.pendingNames.get(key) !== packet.name;
    this.pendingNames.set(key, isAmbiguous || packet.name === '' ? undefined : packet.name);
  }

  onFrameToCaller(frame: Buffer): void {
    if (protocolOf(frame) === Protocol.ipcp) return this.watchIpcp(frame, true);
    if (lcpCodeOf(frame) === Code.configureRequest) {
      this.pendingNames.clear();
      this.isLoggedIn = false;
      return this.listener.setAddress(undefined);
    }
    const packet = parseLogin(frame);
    if (packet?.kind === 'failure') {
      this.pendingNames.delete(keyOf(packet));
      this.listener.loginRefused();
    } else if (packet?.kind === 'success' && !this.isLoggedIn) {
      // Only the first success counts, because pppd acknowledges later requests without checking
      // them.
      this.isLoggedIn = true;
      this.listener.loggedIn(this.pendingNames.get(keyOf(packet)), packet.protocol);
    }
  }

  private watchIpcp(frame: Buffer, fromLns: boolean): void {
    const packet = parseControl(frame);
    if (packet?.code === Code.terminateRequest) return this.listener.setAddress(undefined);
    const address = fromLns && parseCallerAddress(frame, [Code.configureAck]);
    if (address) this.listener.setAddress(address);
  }
}
