import type { Address, Network, Receiver } from '../core/network.js';
import { groupHexDigits, hexWords } from '../core/text.js';
import { AVPS, IETF } from '../l2tp/avps.js';
import { decodeMessage, splitAvps } from '../l2tp/codec.js';
import { decodePacket, encodeControl, type ControlPacket } from '../l2tp/packet.js';
import { Code, lcpCodeOf, Protocol, protocolOf } from '../ppp/lcp.js';
import type { ConformPacket } from './report.js';

const MAX_RECORDED_PACKETS = 24;

/** The only LCP packets that are recorded. A reject may quote a password. */
const LCP_NAMES = new Map<number | undefined, string>([
  [Code.terminateRequest, 'Terminate-Request'],
  [Code.terminateAck, 'Terminate-Ack'],
  [Code.echoRequest, 'Echo-Request'],
  [Code.echoReply, 'Echo-Reply'],
]);

/** With these values, a reader could test guesses at the secret. */
const MASKED_AVPS = [AVPS.challenge.type, AVPS.challengeResponse.type, AVPS.randomVector.type];

const nameOfFrame = (frame: Buffer): string | undefined =>
  protocolOf(frame) === Protocol.ipv4 ? 'IPv4' : LCP_NAMES.get(lcpCodeOf(frame));

function nameOf({ body }: ControlPacket): string {
  if (body.length === 0) return 'ZLB';
  const message = decodeMessage(body);
  return message.kind === 'message' ? message.name : 'malformed';
}

function maskedHex(bytes: Buffer, body: Buffer): string {
  const digits = bytes.toString('hex').split('');
  for (const { vendor, type, value } of splitAvps(body) ?? []) {
    const start = 2 * (value.byteOffset - bytes.byteOffset);
    if (vendor === IETF && MASKED_AVPS.includes(type)) {
      digits.fill('x', start, start + 2 * value.length);
    }
  }
  return groupHexDigits(digits.join(''));
}

/**
 * The network between the test's LAC and the LNS. It records the packets of the current check, and
 * can delay the LNS's CDN, as a slow path would.
 */
export class Wire implements Network {
  /** The packets since `startRecording`, with each retransmission counted in its original. */
  recorded: ConformPacket[] = [];
  /** The AVPs of the LNS's latest SCCRP, as they were sent. */
  sccrp: Buffer = Buffer.alloc(0);
  /** The Ns of each CDN that has been received since `delayCdns`. */
  readonly cdnNumbers = new Set<number>();
  private delayed: Map<number, () => void> | undefined;
  private lnsHost: string | undefined;

  constructor(private readonly network: Network) {}

  startRecording(): void {
    this.recorded = [];
  }

  delayCdns(): void {
    this.cdnNumbers.clear();
    this.delayed = new Map();
  }

  deliverCdns(): void {
    const deliveries = [...(this.delayed?.values() ?? [])];
    this.delayed = undefined;
    for (const deliver of deliveries) deliver();
  }

  send(packet: Buffer, to: Address, localHost?: string): void {
    this.lnsHost = to.host;
    this.record('sent', packet, decodePacket(packet));
    this.network.send(packet, to, localHost);
  }

  onPacket(receive: Receiver): void {
    this.network.onPacket((bytes, from, localHost) => {
      if (from.host !== this.lnsHost) return;
      const packet = decodePacket(bytes);
      const name = this.record('received', bytes, packet);
      if (packet.kind !== 'control') return receive(bytes, from, localHost);
      if (name === 'SCCRP') this.sccrp = Buffer.from(packet.body);
      if (name === 'CDN') this.cdnNumbers.add(packet.ns);
      if (name !== 'CDN' || !this.delayed) return receive(bytes, from, localHost);
      const copy = Buffer.from(bytes);
      this.delayed.set(packet.ns, () => receive(copy, from, localHost));
      // Pass on the CDN's Nr as a ZLB, because it may be the only acknowledgement of a message.
      receive(encodeControl({ ...packet, body: Buffer.alloc(0) }), from, localHost);
    });
  }

  resolve(host: string, done: (addresses: string[] | Error) => void): void {
    this.network.resolve(host, done);
  }

  /** Returns the packet's name, or undefined for a packet of a kind that is not recorded. */
  private record(
    direction: ConformPacket['direction'],
    raw: Buffer,
    packet: ReturnType<typeof decodePacket>,
  ): string | undefined {
    if (packet.kind === 'malformed') return undefined;
    const isData = packet.kind === 'data';
    const name = isData ? nameOfFrame(packet.frame) : nameOf(packet);
    if (name === undefined) return undefined;
    const bytes = isData ? hexWords(raw) : maskedHex(raw, packet.body);
    const same = this.recorded.find(
      (other) => other.direction === direction && other.bytes === bytes,
    );
    if (same) same.count++;
    else if (this.recorded.length < MAX_RECORDED_PACKETS) {
      this.recorded.push({ direction, name, bytes, count: 1 });
    }
    return name;
  }
}
