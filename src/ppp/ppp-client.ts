/** A caller's PPP, for the emulator and for `conform`: LCP, a login, IPCP, and data to send. */
import type { Clock } from '../core/clock.js';
import { Automaton } from './automaton.js';
import { MIN_HEADER_BYTES, UDP } from './ip.js';
import { IpcpNegotiator } from './ipcp-negotiator.js';
import { buildIpv4Frame } from './ipv4-frame.js';
import type { LcpNegotiator } from './lcp-negotiator.js';
import { LcpPeer, type UpperLayer } from './lcp-peer.js';
// prettier-ignore
import {
  buildControl, LCP_HEADER_BYTES, NO_MAGIC, Option, parseControl, Protocol, protocolOf,
} from './lcp.js';
import { LoginClient, loginReviewer, type Credentials } from './login-client.js';
import type { PppLink } from './ppp-peer.js';

/** The size of an IP header and a UDP header. */
export const MIN_PACKET_BYTES = 28;
const DISCARD_PORT = 9;
const BROADCAST = Buffer.alloc(4, 0xff);

export interface PppClientOptions {
  clock: Clock;
  random: (length: number) => Buffer;
  /**
   * Without these, the client agrees to a login and never makes it. A server then answers echoes
   * until its time limit, whereas a refusal would make it hang up at once.
   */
  credentials: Credentials | undefined;
  /** LCP's restart timer. */
  restartMs?: number;
  onEchoReply?: (payload: Buffer) => void;
}

/**
 * The phases of RFC 1661 section 3.2, with the outcomes that a user of the client waits for. In
 * `network` nothing has started IPCP yet, and in `no-ip` the server has rejected it.
 */
type Phase =
  | {
      name: 'establish' | 'no-credentials' | 'authenticate' | 'login-refused' | 'network' | 'no-ip';
    }
  | { name: 'ipcp'; ipcp: Automaton; addresses: IpcpNegotiator };

/** A UDP checksum of 0 means that there is none. */
function buildUdpDiscard(length: number): Buffer {
  const datagram = Buffer.alloc(length);
  [DISCARD_PORT, DISCARD_PORT, length].forEach((word, index) =>
    datagram.writeUInt16BE(word, 2 * index),
  );
  return datagram;
}

export class PppClient implements UpperLayer {
  readonly lcp: LcpPeer;
  private current: Phase = { name: 'establish' };
  private login: LoginClient | undefined;

  constructor(
    private readonly options: PppClientOptions,
    private readonly link: PppLink,
  ) {
    const reviewLogin = options.credentials ? loginReviewer() : () => 'ack' as const;
    this.lcp = new LcpPeer({ ...options, reviewLogin, upperLayer: this }, link);
  }

  /** `ip` means that IPCP is open. */
  get phase(): Phase['name'] | 'ip' {
    const { current } = this;
    return current.name === 'ipcp' && current.ipcp.state === 'opened' ? 'ip' : current.name;
  }

  /** Our address, and the server's if it has stated one. Undefined unless IPCP is open. */
  get addresses(): { from: Buffer; to: Buffer | undefined } | undefined {
    const { current } = this;
    if (current.name !== 'ipcp' || this.phase !== 'ip') return undefined;
    return { from: current.addresses.address, to: current.addresses.peerAddress };
  }

  get hasLoggedIn(): boolean {
    return this.login !== undefined && this.isInNetworkPhase;
  }

  /** Asks for an address. This also happens after a login, and when the server starts IPCP. */
  startIpcp(): void {
    if (this.current.name !== 'network') return;
    const addresses = new IpcpNegotiator();
    const ipcp = new Automaton(this.options.clock, addresses, {
      send: (packet) => this.link.send(buildControl(Protocol.ipcp, packet)),
      peerMru: () => this.lcp.peerMru,
    });
    this.current = { name: 'ipcp', ipcp, addresses };
    ipcp.start('now');
  }

  /**
   * Sends one packet of `length` bytes, without PPP's header. It is UDP to the server's discard port
   * if IPCP is open, and otherwise an LCP Discard-Request.
   */
  sendData(length: number): void {
    const { addresses } = this;
    if (addresses) {
      const { from, to = BROADCAST } = addresses;
      const datagram = buildUdpDiscard(length - MIN_HEADER_BYTES.ipv4);
      this.link.send(buildIpv4Frame({ from, to, protocol: UDP }, datagram));
    } else {
      this.lcp.discard(Buffer.alloc(length - LCP_HEADER_BYTES - NO_MAGIC.length));
    }
  }

  onUp(lcp: LcpNegotiator): void {
    const { clock, credentials } = this.options;
    const option = lcp.peers(Option.authentication);
    if (!option) return this.enter('network');
    if (!credentials) return this.enter('no-credentials');
    this.enter('authenticate');
    this.login = new LoginClient(clock, option, credentials, {
      send: (frame) => this.link.send(frame),
      onResult: (accepted) => this.onLoginResult(accepted),
    });
  }

  onDown(): void {
    this.login?.stop();
    this.login = undefined;
    // A server ends LCP after it has refused a login. Keep that phase, because it is the cause.
    if (this.current.name !== 'login-refused') this.enter('establish');
  }

  receive(frame: Buffer): boolean {
    const protocol = protocolOf(frame);
    if (protocol === Protocol.pap || protocol === Protocol.chap) {
      this.login?.receive(frame);
      return true;
    }
    // Until the login has succeeded, other protocols are silently discarded (RFC 1661 section 3.5).
    if (!this.isInNetworkPhase) return true;
    if (protocol !== Protocol.ipcp) return protocol === Protocol.ipv4;
    this.startIpcp();
    const packet = parseControl(frame);
    if (packet && this.current.name === 'ipcp') this.current.ipcp.receive(packet);
    return true;
  }

  onProtocolReject(protocol: number): void {
    const isIp = protocol === Protocol.ipcp || protocol === Protocol.ipv4;
    if (isIp && this.current.name === 'ipcp') this.enter('no-ip');
  }

  private get isInNetworkPhase(): boolean {
    return ['network', 'ipcp', 'no-ip'].includes(this.current.name);
  }

  private onLoginResult(accepted: boolean): void {
    if (!accepted) return this.enter('login-refused');
    if (this.current.name !== 'authenticate') return;
    this.enter('network');
    this.startIpcp();
  }

  private enter(name: Exclude<Phase['name'], 'ipcp'>): void {
    if (this.current.name === 'ipcp') this.current.ipcp.stop();
    this.current = { name };
  }
}
