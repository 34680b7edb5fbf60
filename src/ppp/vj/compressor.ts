/** Compression of TCP/IP headers (RFC 1144 section 3.2.3). */
import { ipv4HeaderBytes } from '../ip.js';
import { headerLength, Protocol } from '../lcp.js';
import { Tcp, TcpFlag } from '../tcp.js';
import { parseVjAgreement, UNKNOWN_AGREEMENT } from './agreement.js';
import {
  Change,
  dataBytesAfter,
  headerBytesOf,
  Ip,
  Slots,
  SpecialCase,
  type VjInfo,
} from './format.js';

const encodeNumber = (value: number): number[] =>
  value > 0 && value < 256 ? [value] : [0, value >> 8, value & 0xff];

/** Returns whether the headers differ only in fields that a compressed packet can encode. */
function isCompressible(last: Buffer, header: Buffer, tcp: number): boolean {
  const same = (from: number, to: number) => last.compare(header, from, to, from, to) === 0;
  if (last.length !== header.length) return false;
  const [before, now] = [last.readUInt8(tcp + Tcp.flags), header.readUInt8(tcp + Tcp.flags)];
  return (
    same(0, Ip.length) &&
    same(Ip.fragment, Ip.checksum) &&
    same(Ip.addresses, tcp + Tcp.sequence) &&
    same(tcp + Tcp.ack + 4, tcp + Tcp.flags) &&
    same(tcp + Tcp.urgent, header.length) &&
    (before | TcpFlag.push) === (now | TcpFlag.push) &&
    // Urgent data is too rare to be worth compressing.
    !(now & TcpFlag.urgent)
  );
}

/**
 * Returns the change mask and the encoded changes, or undefined if the header must be sent
 * uncompressed.
 */
function changesBetween(last: Buffer, header: Buffer): [number, ...number[]] | undefined {
  const tcp = ipv4HeaderBytes(header);
  if (!isCompressible(last, header, tcp)) return undefined;
  const delta16 = (at: number) => (header.readUInt16BE(at) - last.readUInt16BE(at)) & 0xffff;
  const delta32 = (at: number) => (header.readUInt32BE(at) - last.readUInt32BE(at)) >>> 0;
  const [window, id] = [delta16(tcp + Tcp.window), delta16(Ip.id)];
  const [ack, sequence] = [delta32(tcp + Tcp.ack), delta32(tcp + Tcp.sequence)];
  const lastDataBytes = dataBytesAfter(last);
  // Send a retransmission or a duplicate ack uncompressed, because it may mean that the receiver's
  // slot is out of sync (section 4.2).
  const isDuplicate =
    window + ack + sequence === 0 && (lastDataBytes > 0 || dataBytesAfter(header) === 0);
  if (ack > 0xffff || sequence > 0xffff || isDuplicate) return undefined;

  const isContiguous = window === 0 && sequence > 0 && sequence === lastDataBytes;
  const isSpecialCase = isContiguous && (ack === 0 || ack === sequence);
  let mask = isSpecialCase
    ? SpecialCase[ack === 0 ? 'sequence' : 'sequenceAndAck']
    : (window && Change.window) | (ack && Change.ack) | (sequence && Change.sequence);
  const numbers = isSpecialCase ? [] : [window, ack, sequence].filter(Boolean);
  if (id !== 1) {
    mask |= Change.id;
    numbers.push(id);
  }
  if (header.readUInt8(tcp + Tcp.flags) & TcpFlag.push) mask |= Change.push;
  const checksum = header.subarray(tcp + Tcp.checksum, tcp + Tcp.checksum + 2);
  return [mask, ...checksum, ...numbers.flatMap(encodeNumber)];
}

/**
 * Recompresses the output of `VjDecompressor`, in any order and with any packets missing. Each
 * packet keeps its original slot. The output uses only what the original sender used, and only what
 * the receiver last agreed to.
 */
export class VjCompressor {
  private readonly slots = new Slots();
  private agreement = UNKNOWN_AGREEMENT;

  compress(frame: Buffer, { slot, uncompressed, omitsSlot }: VjInfo): Buffer {
    if (slot >= this.agreement.slots) return frame;
    const at = headerLength(frame);
    const header = frame.subarray(at, at + (headerBytesOf(frame.subarray(at)) ?? 0));
    const last = uncompressed ? undefined : this.slots.get(slot);
    const changes = last && changesBetween(last, header);
    const includesSlot = !omitsSlot || !this.agreement.mayOmitSlot || slot !== this.slots.current;
    this.slots.save(slot, header);
    if (!changes) {
      const uncompressedFrame = Buffer.from(frame);
      uncompressedFrame[at - 1] = Protocol.vjUncompressed;
      uncompressedFrame[at + Ip.protocol] = slot;
      return uncompressedFrame;
    }
    if (includesSlot) changes.splice(0, 1, changes[0] | Change.slot, slot);
    return Buffer.concat([
      frame.subarray(0, at - 1),
      Buffer.from([Protocol.vjCompressed, ...changes]),
      frame.subarray(at + header.length),
    ]);
  }

  /** Call this for each IPCP packet that is sent. The receiver clears its slots when it negotiates. */
  onIpcpSent(frame: Buffer): void {
    this.agreement = parseVjAgreement(frame) ?? this.agreement;
    this.reset();
  }

  /**
   * Clears all slots, so that the next header of each connection is sent uncompressed. Call this
   * when the receiver may be out of sync.
   */
  reset(): void {
    this.slots.clear();
  }
}
