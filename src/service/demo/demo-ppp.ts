/** The PPP server of `demo --web`. It accepts any login, assigns an address, and sends downloads. */
import { Timer } from '../../core/clock.js';
import type { Context } from '../../core/context.js';
import type { StartPpp } from '../../lns/lns-call.js';
import { Automaton, type Negotiator } from '../../ppp/automaton.js';
import { UDP } from '../../ppp/ip.js';
import { buildIpv4Frame } from '../../ppp/ipv4-frame.js';
import type { LcpNegotiator } from '../../ppp/lcp-negotiator.js';
import { LcpPeer, type UpperLayer } from '../../ppp/lcp-peer.js';
import { buildControl, DEFAULT_MRU, parseControl, Protocol, protocolOf } from '../../ppp/lcp.js';
import { LoginServer } from '../../ppp/login-server.js';
import { LOGIN_OPTIONS } from '../../ppp/login.js';
import type { PppLink } from '../../ppp/ppp-peer.js';

const SERVER = Buffer.of(10, 9, 0, 1);
const PACKET_BYTES = 1000;
/** A download leaves this share of the line for PPP's and the modem's framing. */
const OVERHEAD = 0.12;
/** After each packet, the chance of a pause between two downloads, and the length of that pause. */
const PAUSE = { chance: 1 / 64, ms: 8000 };

/** The IPCP of a server that has no options of its own, and gives the caller `address`. */
const assigning = (address: Buffer): Negotiator => ({
  name: 'IPCP',
  requested: [],
  review: ({ value }) => (value.equals(address) ? 'ack' : address),
  onAccepted: () => undefined,
  onNak: () => undefined,
  onReject: () => undefined,
});

class DemoNetwork implements UpperLayer {
  private readonly login: LoginServer;
  private readonly downloadTimer: Timer;
  private ipcp: Automaton | undefined;

  constructor(
    private readonly context: Context,
    private readonly link: PppLink,
    private readonly call: { address: Buffer; txSpeed: number },
  ) {
    this.login = new LoginServer(context.clock, context.random, (frame) => link.send(frame));
    this.downloadTimer = new Timer(context.clock, () => this.sendPacket());
  }

  onUp(lcp: LcpNegotiator): void {
    this.login.onUp(lcp);
  }

  onDown(): void {
    this.login.onDown();
    this.ipcp?.stop();
    this.ipcp = undefined;
    this.downloadTimer.stop();
  }

  receive(frame: Buffer): boolean {
    const packet = protocolOf(frame) === Protocol.ipcp && parseControl(frame);
    if (!packet) return protocolOf(frame) === Protocol.ipv4 || this.login.receive(frame);
    (this.ipcp ??= this.startIpcp()).receive(packet);
    return true;
  }

  private startIpcp(): Automaton {
    const ipcp = new Automaton(this.context.clock, assigning(this.call.address), {
      send: (packet) => this.link.send(buildControl(Protocol.ipcp, packet)),
      peerMru: () => DEFAULT_MRU,
      onUp: () => this.downloadTimer.start(0),
    });
    ipcp.start('now');
    return ipcp;
  }

  private sendPacket(): void {
    const { address, txSpeed } = this.call;
    const payload = this.context.random(PACKET_BYTES);
    this.link.send(buildIpv4Frame({ from: SERVER, to: address, protocol: UDP }, payload));
    const pauses = payload.readUInt8(0) < 256 * PAUSE.chance;
    this.downloadTimer.start(pauses ? PAUSE.ms : (8000 * PACKET_BYTES) / txSpeed / (1 - OVERHEAD));
  }
}

export const demoPpp =
  (context: Context): StartPpp =>
  ({ lease, txSpeed }, link) => {
    const address = Buffer.from((lease?.address ?? '').split('.').map(Number));
    const upperLayer = new DemoNetwork(context, link, { address, txSpeed });
    const { clock, random } = context;
    return new LcpPeer({ clock, random, requestedLogin: LOGIN_OPTIONS.pap, upperLayer }, link);
  };
