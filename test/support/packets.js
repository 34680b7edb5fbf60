// IP packets for tests, written from RFC 791, 793 and 8200 with none of the product's code.
import { hex, join, u16, u32 } from './wire.js';

const [TCP, UDP] = [6, 17];
const HOSTS = { 4: hex('c0000250 0a090002'), 6: hex(`20010db8${'0'.repeat(23)}1`.repeat(2)) };

export const [FIN, SYN, RST, PSH, ACK, URG] = [0x01, 0x02, 0x04, 0x08, 0x10, 0x20];
export const SACK_PERMITTED = hex('0101 0402');
export const timestamps = (value) => join(hex('0101 080a'), u32(value), u32(1));

/** RFC 1071. */
function checksum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}

/** `fragment` is the field of flags and offset. */
export function packet(protocol, body, { version = 4, id = 1, fragment = 0x4000, ttl = 64 } = {}) {
  if (version === 6) {
    return join(hex('60000000'), u16(body.length, protocol * 256 + ttl), HOSTS[6], body);
  }
  const header = join(
    u16(0x4500, 20 + body.length, id, fragment, ttl * 256 + protocol, 0),
    HOSTS[4],
  );
  header.writeUInt16BE(checksum(header), 10);
  return join(header, body);
}

function transport(protocol, body, checksumAt, more) {
  const pseudoHeader = join(HOSTS[more.version ?? 4], u16(protocol, body.length));
  body.writeUInt16BE(checksum(join(pseudoHeader, body)), checksumAt);
  return packet(protocol, body, more);
}

export const udp = ({ port = 5000, data = '', ...more }) =>
  transport(UDP, join(u16(53, port, 8 + data.length, 0), data), 6, more);

export function tcp(fields) {
  const { port = 1025, seq = 1, ack = 1, flags = ACK, window = 8192, urgent = 0 } = fields;
  const { options = '', data = '' } = fields;
  const offsetAndFlags = ((20 + options.length) / 4) * 0x1000 + flags;
  const header = join(u16(80, port), u32(seq), u32(ack), u16(offsetAndFlags, window, 0, urgent));
  return transport(TCP, join(header, options, data), 16, fields);
}

/** Swaps the addresses and the ports of a TCP packet. Its checksums stay right. */
export function reversed(bytes) {
  const [at, size] = bytes[0] >> 4 === 4 ? [12, 4] : [8, 16];
  const part = (from, length) => bytes.subarray(at + from, at + from + length);
  const swapped = [part(size, size), part(0, size), part(2 * size + 2, 2), part(2 * size, 2)];
  return join(bytes.subarray(0, at), ...swapped, bytes.subarray(at + 2 * size + 4));
}
