/** Parses, formats and compares IPv4 addresses and ranges, which are represented as numbers. */

export type Range = [first: number, last: number];

/** Parses a dotted quad. Returns NaN for any other text. */
export function toNumber(address = ''): number {
  const octets = /^\d{1,3}(\.\d{1,3}){3}$/.test(address) ? address.split('.').map(Number) : [NaN];
  return octets.reduce((sum, octet) => (octet > 255 ? NaN : sum * 256 + octet), 0);
}

export const toText = (address: number): string =>
  [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join('.');

export const formatRange = ([first, last]: Range): string =>
  first === last ? toText(first) : `${toText(first)}-${toText(last)}`;

/** Returns the range of the CIDR block `address/bits`. */
export function blockOf(address: number, bits: number): Range {
  const size = Number.isInteger(bits) && bits <= 32 ? 2 ** (32 - bits) : NaN;
  const base = address - (address % size);
  return [base, base + size - 1];
}

/** Parses one address, `FIRST-LAST`, `FIRST-OCTET` or `ADDRESS/BITS`. Other text gives NaN. */
export function readRange(text: string): Range {
  const [, start, separator, end = ''] =
    /^([\d.]+)(?:([-/])([\d.]+))?$/.exec(text.replaceAll(' ', '')) ?? [];
  const first = toNumber(start);
  if (separator === '/') return blockOf(first, Number(end));
  if (separator === undefined) return [first, first];
  return [first, toNumber(end.includes('.') ? end : start?.replace(/\d+$/, end))];
}

export const overlap = (a: Range, b: Range): boolean => a[0] <= b[1] && b[0] <= a[1];

/** Whether a host can have the address: it is not in 0/8, loopback, multicast or reserved. */
export function isHostAddress(address: number): boolean {
  const firstOctet = Math.floor(address / 2 ** 24);
  return firstOctet > 0 && firstOctet !== 127 && firstOctet < 224;
}
