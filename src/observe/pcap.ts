/** Writes the tunnel's packets to a pcap file, with reconstructed IP and UDP headers. */
import { checksum } from '../core/checksum.js';
import { UsageError } from '../core/errors.js';
import type { Address } from '../core/network.js';
import type { LogFile } from './log-file.js';

const UDP = 17;
const TTL = 64;
const RECORD_HEADER_BYTES = 16;
/** The number of bytes to read from the start of a file to identify its format. */
const HEAD_BYTES = 64;

/** Little-endian pcap 2.4, snapshot length 262144, link type 101 (raw IP). */
const FILE_HEADER = Buffer.from(
  'd4c3b2a1' + '02000400' + '0000000000000000' + '00000400' + '65000000',
  'hex',
);

function uint16Bytes(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length);
  values.forEach((value, index) => bytes.writeUInt16BE(value, 2 * index));
  return bytes;
}

const ipv4Bytes = (host: string): Buffer =>
  Buffer.from(host === '::' ? [0, 0, 0, 0] : host.split('.').map(Number));

function ipv6Bytes(host: string): Buffer {
  const groups = (text = '') =>
    uint16Bytes(
      ...text
        .split(':')
        .filter(Boolean)
        .map((group) => parseInt(group, 16)),
    );
  const [head, tail] = host.split('::');
  return Buffer.concat([Buffer.concat([groups(head)], 16 - groups(tail).length), groups(tail)]);
}

function ipPacket(payload: Buffer, from: Address, to: Address): Buffer {
  // A socket bound to `::` also has IPv4 peers, so use IPv4 if either address is IPv4.
  const v4 = [from, to].some(({ host }) => !host.includes(':'));
  const hosts = Buffer.concat([from.host, to.host].map(v4 ? ipv4Bytes : ipv6Bytes));
  const length = 8 + payload.length;
  const udp = Buffer.concat([uint16Bytes(from.port, to.port, length, 0), payload]);
  udp.writeUInt16BE(checksum(Buffer.concat([hosts, uint16Bytes(UDP, length), udp])) || 0xffff, 6);
  if (!v4) return Buffer.concat([uint16Bytes(0x6000, 0, length, (UDP << 8) | TTL), hosts, udp]);
  const header = Buffer.concat([
    uint16Bytes(0x4500, 20 + length, 0, 0, (TTL << 8) | UDP, 0),
    hosts,
  ]);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, udp]);
}

/**
 * Whether `bytes` start with a record as `Pcap` writes it: an untruncated UDP packet whose length
 * matches both length fields of the record header.
 */
function startsWithRecord(bytes: Buffer): boolean {
  if (bytes.length < RECORD_HEADER_BYTES + 20) return false;
  const length = bytes.readUInt32LE(8);
  const ip = bytes.subarray(RECORD_HEADER_BYTES);
  const v4 = ip[0] === 0x45 && ip[9] === UDP && ip.readUInt16BE(2) === length;
  const v6 = ip[0] === 0x60 && ip[6] === UDP && ip.readUInt16BE(4) + 40 === length;
  return bytes.readUInt32LE(12) === length && (v4 || v6);
}

export class Pcap {
  /** The expected file size after the last write. Undefined while the file has no pcap header. */
  private size: number | undefined;

  /** Appends to an existing capture. Throws, and changes nothing, if the file has other content. */
  constructor(private readonly file: LogFile) {
    const head = file.size > 0 ? file.read(0, HEAD_BYTES) : FILE_HEADER;
    if (!head.subarray(0, FILE_HEADER.length).equals(FILE_HEADER) && !startsWithRecord(head)) {
      throw new UsageError(
        `${file.path} is not a capture that holdline wrote; remove it, or choose another --pcap`,
      );
    }
    this.ensureHeader();
  }

  /**
   * Restores the pcap header if the file has been replaced or truncated, as by logrotate's
   * copytruncate. Keeps any packets that were written after the truncation.
   */
  ensureHeader(): void {
    const { file } = this;
    if (this.size !== undefined && !file.isRegular) return;
    this.size = undefined;
    if (file.size === 0) {
      if (!file.write(FILE_HEADER)) return;
    } else if (startsWithRecord(file.read(0, HEAD_BYTES))) {
      file.prepend(FILE_HEADER);
    }
    this.size = file.size;
  }

  write(time: Date, payload: Buffer, from: Address, to: Address): void {
    if (this.file.size !== this.size) this.ensureHeader();
    if (this.size === undefined) return;
    const packet = ipPacket(payload, from, to);
    const header = Buffer.alloc(RECORD_HEADER_BYTES);
    const ms = time.getTime();
    [Math.floor(ms / 1000), (ms % 1000) * 1000, packet.length, packet.length].forEach(
      (value, index) => header.writeUInt32LE(value, 4 * index),
    );
    const record = Buffer.concat([header, packet]);
    if (this.file.write(record)) this.size += record.length;
  }
}
