import type { LoginProtocol } from '../core/events.js';
import { Code, lcpCodeOf, parseControl, parseOptions, Protocol, protocolOf } from './lcp.js';
import { parseLogin, type LoginPacket } from './login.js';

/** The length of each IPCP option that begins with its sender's address (RFC 1332, RFC 1172). */
const ADDRESS_OPTIONS = new Map([
  [3, 4],
  [1, 8],
]);

export interface CallerListener {
  /** Undefined when the name is empty, or the caller has left it in doubt. */
  loggedIn(user: string | undefined, protocol: LoginProtocol): void;
  loginRefused(): void;
  /** Undefined when the caller has it no longer. */
  setAddress(address: string | undefined): void;
}

const keyOf = ({ protocol, id }: LoginPacket): string => `${protocol} ${id}`;

/** The caller's address in a packet of IPCP from the LNS, if that has one of these codes. */
export function addressGiven(frame: Buffer, codes: number[]): string | undefined {
  const packet = parseControl(frame);
  if (!packet || !codes.includes(packet.code)) return undefined;
  const address = parseOptions(packet.data)
    ?.findLast(({ type, value }) => ADDRESS_OPTIONS.get(type) === value.length)
    ?.value.subarray(0, 4);
  return address?.some(Boolean) ? address.join('.') : undefined;
}

/** Learns who a caller is from the login and the IPCP that pass. Only the LNS is believed. */
export class CallerWatcher {
  /** The names that await a verdict, by the identifier that it will bear. */
  private readonly offers = new Map<string, string | undefined>();
  private admitted = false;

  constructor(private readonly listener: CallerListener) {}

  fromCaller(frame: Buffer): void {
    if (protocolOf(frame) === Protocol.ipcp) return this.watchIpcp(frame, false);
    const packet = parseLogin(frame);
    if (packet?.kind !== 'offer') return;
    // With two names under one identifier, nothing shows which of them the LNS has checked.
    const key = keyOf(packet);
    const isSecond = this.offers.has(key) && this.offers.get(key) !== packet.name;
    this.offers.set(key, isSecond || packet.name === '' ? undefined : packet.name);
  }

  toCaller(frame: Buffer): void {
    if (protocolOf(frame) === Protocol.ipcp) return this.watchIpcp(frame, true);
    if (lcpCodeOf(frame) === Code.configureRequest) {
      this.offers.clear();
      this.admitted = false;
      return this.listener.setAddress(undefined);
    }
    const packet = parseLogin(frame);
    if (packet?.kind === 'failure') {
      this.offers.delete(keyOf(packet));
      this.listener.loginRefused();
    } else if (packet?.kind === 'success' && !this.admitted) {
      // The first alone counts, as pppd acknowledges any later request unread.
      this.admitted = true;
      this.listener.loggedIn(this.offers.get(keyOf(packet)), packet.protocol);
    }
  }

  private watchIpcp(frame: Buffer, fromLns: boolean): void {
    const packet = parseControl(frame);
    if (packet?.code === Code.terminateRequest) return this.listener.setAddress(undefined);
    const address = fromLns && addressGiven(frame, [Code.configureAck]);
    if (address) this.listener.setAddress(address);
  }
}
