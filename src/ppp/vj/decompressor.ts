/** Decompression of TCP/IP headers (RFC 1144 section 3.2.4). */
import { checksum } from '../../core/checksum.js';
import { ipv4HeaderBytes, TCP } from '../ip.js';
import { headerLength, Protocol, protocolOf } from '../lcp.js';
import { Tcp, TcpFlag } from '../tcp.js';
import {
  Change,
  dataBytesAfter,
  headerBytesOf,
  Ip,
  Slots,
  SpecialCase,
  type VjInfo,
} from './format.js';

export const isVj = (protocol: number): boolean =>
  protocol === Protocol.vjCompressed || protocol === Protocol.vjUncompressed;

/**
 * Reads bytes in sequence. Returns zeros past the end, so one bounds check afterwards is enough.
 */
class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
  ) {}

  byte(): number {
    return this.bytes[this.at++] ?? 0;
  }

  word(): number {
    return (this.byte() << 8) | this.byte();
  }

  /** Reads a number, which is either one byte, or a zero and then two bytes (section 3.2.2). */
  number(): number {
    return this.byte() || this.word();
  }
}

const add16 = (bytes: Buffer, at: number, delta: number) =>
  bytes.writeUInt16BE((bytes.readUInt16BE(at) + delta) & 0xffff, at);

const add32 = (bytes: Buffer, at: number, delta: number) =>
  bytes.writeUInt32BE((bytes.readUInt32BE(at) + delta) >>> 0, at);

function applyChanges(header: Buffer, mask: number, changes: Cursor): void {
  const tcp = header.subarray(ipv4HeaderBytes(header));
  const setFlag = (flag: number, on: number) =>
    tcp.writeUInt8((tcp.readUInt8(Tcp.flags) & ~flag) | (on ? flag : 0), Tcp.flags);
  tcp.writeUInt16BE(changes.word(), Tcp.checksum);
  setFlag(TcpFlag.push, mask & Change.push);
  const special = mask & SpecialCase.bits;
  if (special === SpecialCase.sequence || special === SpecialCase.sequenceAndAck) {
    add32(tcp, Tcp.sequence, dataBytesAfter(header));
    if (special === SpecialCase.sequenceAndAck) add32(tcp, Tcp.ack, dataBytesAfter(header));
  } else {
    setFlag(TcpFlag.urgent, mask & Change.urgent);
    if (mask & Change.urgent) tcp.writeUInt16BE(changes.number(), Tcp.urgent);
    if (mask & Change.window) add16(tcp, Tcp.window, changes.number());
    if (mask & Change.ack) add32(tcp, Tcp.ack, changes.number());
    if (mask & Change.sequence) add32(tcp, Tcp.sequence, changes.number());
  }
  add16(header, Ip.id, mask & Change.id ? changes.number() : 1);
}

function hasValidTcpChecksum(packet: Buffer): boolean {
  const segment = packet.subarray(ipv4HeaderBytes(packet));
  const addresses = packet.subarray(Ip.addresses, Ip.addresses + 8);
  const pseudoHeaderSum = checksum(addresses, TCP + segment.length) ^ 0xffff;
  return checksum(segment, pseudoHeaderSum) === 0;
}

export interface DecompressedFrame {
  /** The frame, which now contains an ordinary IP packet. */
  frame: Buffer;
  vj: VjInfo;
}

/** Converts one sender's VJ frames back to IP. It must be given all of those frames, in order. */
export class VjDecompressor {
  private readonly slots = new Slots();
  private omitsSlot = false;

  /** Returns undefined if the frame is malformed, or depends on a frame that was lost. */
  decompress(frame: Buffer): DecompressedFrame | undefined {
    const at = headerLength(frame);
    const lastSlot = this.slots.current;
    // Clear the current slot until this frame has been decoded. After a bad frame, a frame without
    // a slot number could belong to any connection (section 4.1).
    this.slots.current = undefined;
    const isUncompressed = protocolOf(frame) === Protocol.vjUncompressed;
    const decompressed = isUncompressed
      ? this.readUncompressed(frame, at)
      : this.readCompressed(frame, at, lastSlot);
    decompressed?.frame.writeUInt8(Protocol.ipv4, at - 1);
    return decompressed;
  }

  private readUncompressed(frame: Buffer, at: number): DecompressedFrame | undefined {
    const plain = Buffer.from(frame);
    const packet = plain.subarray(at);
    const headerBytes = headerBytesOf(packet);
    if (headerBytes === undefined) return undefined;
    const slot = packet.readUInt8(Ip.protocol);
    packet[Ip.protocol] = TCP;
    this.slots.save(slot, packet.subarray(0, headerBytes));
    return { frame: plain, vj: { slot, uncompressed: true, omitsSlot: this.omitsSlot } };
  }

  private readCompressed(
    frame: Buffer,
    at: number,
    lastSlot: number | undefined,
  ): DecompressedFrame | undefined {
    const changes = new Cursor(frame, at);
    const mask = changes.byte();
    const slot = mask & Change.slot ? changes.byte() : lastSlot;
    if (slot === undefined) return undefined;
    const header = this.slots.get(slot);
    if (!header) return undefined;
    applyChanges(header, mask, changes);
    if (changes.at > frame.length) return undefined;
    this.slots.current = slot;

    const data = frame.subarray(changes.at);
    const ip = header.subarray(0, ipv4HeaderBytes(header));
    ip.writeUInt16BE(header.length + data.length, Ip.length);
    ip.writeUInt16BE(0, Ip.checksum);
    ip.writeUInt16BE(checksum(ip), Ip.checksum);
    const plain = Buffer.concat([frame.subarray(0, at), header, data]);
    // A bad TCP checksum is the only sign that the tunnel lost an earlier frame. TCP's
    // retransmission is sent uncompressed, and will resynchronize the slot.
    if (!hasValidTcpChecksum(plain.subarray(at))) return undefined;
    this.omitsSlot ||= !(mask & Change.slot);
    return { frame: plain, vj: { slot, uncompressed: false, omitsSlot: this.omitsSlot } };
  }
}
