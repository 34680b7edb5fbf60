/** Reads and compares TCP segments (RFC 9293). */
import { MIN_HEADER_BYTES, TCP, tcpHeaderBytes, type IpPacket } from './ip.js';

/** The offset of each field in the header. */
export const Tcp = {
  sequence: 4,
  ack: 8,
  flags: 13,
  window: 14,
  checksum: 16,
  urgent: 18,
} as const;
export const TcpFlag = { syn: 0x02, reset: 0x04, push: 0x08, ack: 0x10, urgent: 0x20 } as const;

const TcpOption = { end: 0, noOperation: 1, sackPermitted: 4, timestamps: 8 } as const;

/** An IP packet whose payload is one whole TCP segment. */
export type Segment = Pick<IpPacket, 'addresses' | 'payload'>;

export const segmentOf = (packet: IpPacket | undefined): Segment | undefined =>
  packet?.protocol === TCP && !packet.fragment && packet.payload.length >= MIN_HEADER_BYTES.tcp
    ? packet
    : undefined;

const hasFlag = ({ payload }: Segment, flag: number): boolean =>
  (payload.readUInt8(Tcp.flags) & flag) !== 0;

export const hasData = ({ payload }: Segment): boolean =>
  payload.length > tcpHeaderBytes(payload, 0);

const isSyn = (segment: Segment): boolean => hasFlag(segment, TcpFlag.syn);

export const isSynAck = (segment: Segment): boolean =>
  isSyn(segment) && hasFlag(segment, TcpFlag.ack);

export const isReset = (segment: Segment): boolean => hasFlag(segment, TcpFlag.reset);

/** Returns a key for the segment's connection, which is the same in both directions. */
export function connectionOf({ addresses, payload }: Segment): string {
  const size = addresses.length / 2;
  const source = `${addresses.toString('hex', 0, size)}:${payload.readUInt16BE(0)}`;
  const destination = `${addresses.toString('hex', size)}:${payload.readUInt16BE(2)}`;
  return source < destination ? `${source} ${destination}` : `${destination} ${source}`;
}

const headerOf = ({ payload }: Segment): Buffer =>
  payload.subarray(0, Math.max(tcpHeaderBytes(payload, 0), MIN_HEADER_BYTES.tcp));

/** Returns the value of an option, as a view of `header`. */
function findOption(header: Buffer, kind: number): Buffer | undefined {
  for (let at = MIN_HEADER_BYTES.tcp; at < header.length && header[at] !== TcpOption.end;) {
    const end = at + (header[at] === TcpOption.noOperation ? 1 : Math.max(header[at + 1] ?? 0, 2));
    if (header[at] === kind) return header.subarray(at + 2, end);
    at = end;
  }
  return undefined;
}

/** Returns whether a SYN permits selective acknowledgements (SACK, RFC 2018). */
export const permitsSack = (syn: Segment): boolean =>
  findOption(headerOf(syn), TcpOption.sackPermitted) !== undefined;

/** Returns a copy of the header without the two fields that change in every retransmission. */
function withoutChecksumAndTimestamps(segment: Segment): Buffer {
  const header = Buffer.from(headerOf(segment)).fill(0, Tcp.checksum, Tcp.urgent);
  findOption(header, TcpOption.timestamps)?.fill(0);
  return header;
}

/**
 * Returns whether `a` repeats the data of `b` and tells the receiver nothing more. A retransmission
 * with another flag, acknowledgement, window or SACK option is not a copy. Nor is a segment without
 * data, because the receiver counts duplicate acknowledgements.
 */
export function isCopy(a: Segment, b: Segment): boolean {
  if (a.payload.readUInt32BE(Tcp.sequence) !== b.payload.readUInt32BE(Tcp.sequence)) return false;
  const dataOf = ({ payload }: Segment) => payload.subarray(tcpHeaderBytes(payload, 0));
  return (
    hasData(a) &&
    dataOf(a).equals(dataOf(b)) &&
    a.addresses.equals(b.addresses) &&
    withoutChecksumAndTimestamps(a).equals(withoutChecksumAndTimestamps(b))
  );
}

/**
 * Returns whether a reset of the segment's connection makes the segment useless. A SYN is not
 * useless, as it starts a new connection.
 */
export const isCancelledByReset = (segment: Segment): boolean =>
  hasData(segment) && !isSyn(segment);
