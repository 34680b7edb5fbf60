/**
 * Van Jacobson TCP/IP header compression (RFC 1144). Each end stores the last header of each
 * connection in a numbered slot, and a compressed packet carries only the changes from that header.
 */
import { ipv4HeaderBytes, MIN_HEADER_BYTES, tcpHeaderBytes } from '../ip.js';

/** The change mask of section 3.2.2, figure 5. */
export const Change = {
  slot: 0x40,
  id: 0x20,
  push: 0x10,
  sequence: 0x08,
  ack: 0x04,
  window: 0x02,
  urgent: 0x01,
} as const;

/**
 * The two special cases of the mask's low four bits. Each means that the named fields advance by
 * the amount of data in the previous packet.
 */
export const SpecialCase = { bits: 0x0f, sequenceAndAck: 0x0b, sequence: 0x0f } as const;

/** The offset of each field in the IP header. */
export const Ip = {
  length: 2,
  id: 4,
  fragment: 6,
  protocol: 9,
  checksum: 10,
  addresses: 12,
} as const;

/** How the original sender compressed a packet. */
export interface VjInfo {
  slot: number;
  /** Whether the packet arrived as UNCOMPRESSED_TCP, which reinitializes the slot. */
  uncompressed: boolean;
  /**
   * Whether the sender has omitted an unchanged slot number. If so, the receiver has agreed to slot
   * ID compression.
   */
  omitsSlot: boolean;
}

/** The combined size of the IP and TCP headers with the maximum length of options. */
const MAX_HEADER_BYTES = 120;

/** Returns the combined length of the IP and TCP headers, or undefined if either is invalid. */
export function headerBytesOf(packet: Buffer): number | undefined {
  if (packet.length < MIN_HEADER_BYTES.ipv4 || packet.readUInt8(0) >> 4 !== 4) return undefined;
  const ip = ipv4HeaderBytes(packet);
  if (ip < MIN_HEADER_BYTES.ipv4 || packet.length < ip + MIN_HEADER_BYTES.tcp) return undefined;
  const tcp = tcpHeaderBytes(packet, ip);
  return tcp < MIN_HEADER_BYTES.tcp || packet.length < ip + tcp ? undefined : ip + tcp;
}

/** Returns the payload length of the packet that this header came from. */
export const dataBytesAfter = (header: Buffer): number =>
  header.readUInt16BE(Ip.length) - header.length;

/** The saved headers of one compressor or decompressor. */
export class Slots {
  /** The slot of the most recent packet. */
  current: number | undefined;
  private readonly headers = new Map<number, Buffer>();

  get(slot: number): Buffer | undefined {
    return this.headers.get(slot);
  }

  /** Saves a copy of the header, because a slice would keep the whole packet in memory. */
  save(slot: number, header: Buffer): void {
    const memory = this.headers.get(slot)?.buffer ?? new ArrayBuffer(MAX_HEADER_BYTES);
    const saved = Buffer.from(memory, 0, header.length);
    saved.set(header);
    this.headers.set(slot, saved);
    this.current = slot;
  }

  clear(): void {
    this.headers.clear();
    this.current = undefined;
  }
}
