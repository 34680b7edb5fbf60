import {
  avp,
  controlPacket,
  join,
  md5,
  optionalAvp,
  readPacket,
  typeAvp,
  u16,
  u32,
} from './wire.js';

export const HOLD_CAPABLE = optionalAvp(53);

/**
 * An L2TP peer that a test scripts byte by byte. By default it behaves as a simple LNS. `on[NAME]`
 * replaces its handler for a message type.
 */
export class RawPeer {
  /** Every packet received, including retransmissions and ZLBs. */
  packets = [];
  /** The control messages received, without retransmissions. */
  messages = [];
  frames = [];
  ns = 0;
  nr = 0;
  peerTunnel = 0;
  peerSession = 0;
  ignoresControl = false;
  /** Its own tunnel ID. */
  id = 77;
  challenge = Buffer.from('a challenge');

  constructor(transmit, { extra = [HOLD_CAPABLE], secret, on = {} } = {}) {
    Object.assign(this, { transmit, extra, secret });
    let nextSession = 100;
    this.on = {
      SCCRQ: (request) => this.send('SCCRP', [...this.startAvps(), ...this.response(2, request)]),
      SCCRP: (reply) => this.send('SCCCN', this.response(3, reply)),
      ICRQ: () => this.sendForCall('ICRP', [avp(14, u16(nextSession++))]),
      ...on,
    };
  }

  startAvps() {
    const challenge = this.secret ? [avp(11, this.challenge)] : [];
    return [
      avp(2, u16(0x0100)),
      avp(3, u32(3)),
      avp(7, 'raw-peer'),
      avp(9, u16(this.id)),
      ...challenge,
      ...this.extra,
    ];
  }

  response(id, message) {
    return this.secret && message.get(11)
      ? [avp(13, md5(Buffer.from([id]), this.secret, message.get(11)))]
      : [];
  }

  named(name) {
    return this.messages.filter((message) => message.name === name);
  }

  get names() {
    return this.messages.map(({ name }) => name);
  }

  /** The value of AVP 54 in each MDMST, in hex. */
  get reports() {
    return this.named('MDMST').map((message) => message.get(54)?.toString('hex'));
  }

  /** The result and error codes of the last message of that name. */
  result(name) {
    const value = this.named(name).at(-1)?.get(1);
    return value && [value.readUInt16BE(0), value.readUInt16BE(2)];
  }

  send(name, avps = [], session = 0) {
    const body = join(typeof name === 'string' ? typeAvp(name) : name, ...avps);
    this.transmit(
      controlPacket(
        { tunnel: this.peerTunnel, session, ns: this.ns++ & 0xffff, nr: this.nr },
        body,
      ),
    );
  }

  sendForCall(name, avps) {
    this.send(name, avps, this.peerSession);
  }

  sendFrame(frame) {
    this.transmit(join(u16(2, this.peerTunnel, this.peerSession), frame));
  }

  acknowledge() {
    this.transmit(controlPacket({ tunnel: this.peerTunnel, ns: this.ns & 0xffff, nr: this.nr }));
  }

  stop(result) {
    this.send('StopCCN', [avp(9, u16(this.id)), avp(1, u16(result))]);
  }

  receive(bytes) {
    const packet = readPacket(bytes, this.secret);
    this.packets.push(packet);
    if (packet.name === 'data') this.frames.push(packet.frame);
    if (this.ignoresControl || packet.name === 'data' || packet.name === 'ZLB') return;
    if (packet.name === 'SCCRQ' && packet.get(9).readUInt16BE() !== this.peerTunnel) {
      this.ns = this.nr = 0;
    }
    if (packet.name !== 'SCCRQ' && packet.tunnel !== this.id) return;
    const sent = this.ns;
    if (packet.ns === this.nr) {
      this.nr = (this.nr + 1) & 0xffff;
      this.messages.push(packet);
      if (packet.name.startsWith('SCCR')) this.peerTunnel = packet.get(9).readUInt16BE();
      if (/^[IO]CR[QP]$/.test(packet.name)) this.peerSession = packet.get(14).readUInt16BE();
      this.on[packet.name]?.(packet);
    }
    if (this.ns === sent) this.acknowledge();
  }
}
