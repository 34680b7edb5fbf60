/** Parses, formats and compares IPv4 addresses and ranges, which are represented as numbers. */

export type Ipv4Range = [first: number, last: number];

/** Parses a dotted quad. Returns NaN for any other text. */
export function parseIpv4(address = ''): number {
  const octets = /^\d{1,3}(\.\d{1,3}){3}$/.test(address) ? address.split('.').map(Number) : [NaN];
  return octets.reduce((sum, octet) => (octet > 255 ? NaN : sum * 256 + octet), 0);
}

export const formatIpv4 = (address: number): string =>
  [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join('.');

export const formatRange = ([first, last]: Ipv4Range): string =>
  first === last ? formatIpv4(first) : `${formatIpv4(first)}-${formatIpv4(last)}`;

/** Returns the range of the CIDR block `address/bits`. */
export function cidrBlock(address: number, bits: number): Ipv4Range {
  const size = Number.isInteger(bits) && bits <= 32 ? 2 ** (32 - bits) : NaN;
  const base = address - (address % size);
  return [base, base + size - 1];
}

/** Parses one address, `FIRST-LAST`, `FIRST-OCTET` or `ADDRESS/BITS`. Other text gives NaN. */
export function parseRange(text: string): Ipv4Range {
  const [, start, separator, end = ''] =
    /^([\d.]+)(?:([-/])([\d.]+))?$/.exec(text.replaceAll(' ', '')) ?? [];
  const first = parseIpv4(start);
  if (separator === '/') return cidrBlock(first, Number(end));
  if (separator === undefined) return [first, first];
  return [first, parseIpv4(end.includes('.') ? end : start?.replace(/\d+$/, end))];
}

export const rangesOverlap = (a: Ipv4Range, b: Ipv4Range): boolean => a[0] <= b[1] && b[0] <= a[1];

/** Whether a host can have the address: it is not in 0/8, loopback, multicast or reserved. */
export function isHostAddress(address: number): boolean {
  const firstOctet = Math.floor(address / 2 ** 24);
  return firstOctet > 0 && firstOctet !== 127 && firstOctet < 224;
}

/** Returns CIDR blocks for a range: as many as cover exactly it, or the smallest one around it. */
export function cidrBlocksOf([first, last]: Ipv4Range, fit: 'exact' | 'enclosing'): string[] {
  if (first > last) return [];
  // The block around the range has the leading bits that its two ends share.
  let bits = Math.clz32(first ^ last);
  const isExact = ([start, end]: Ipv4Range) => start === first && end <= last;
  while (fit === 'exact' && !isExact(cidrBlock(first, bits))) bits++;
  const [start, end] = cidrBlock(first, bits);
  return [`${formatIpv4(start)}/${bits}`, ...cidrBlocksOf([end + 1, last], fit)];
}
