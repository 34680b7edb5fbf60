/** IPv4 addresses as numbers. */

export type Range = [first: number, last: number];

/** NaN for anything but a dotted quad. */
export function toNumber(address = ''): number {
  const octets = /^\d{1,3}(\.\d{1,3}){3}$/.test(address) ? address.split('.').map(Number) : [NaN];
  return octets.reduce((sum, octet) => (octet > 255 ? NaN : sum * 256 + octet), 0);
}

export const toText = (address: number): string =>
  [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join('.');

export const formatRange = ([first, last]: Range): string =>
  first === last ? toText(first) : `${toText(first)}-${toText(last)}`;

/** The block that `address/bits` names. */
export function blockOf(address: number, bits: number): Range {
  const size = Number.isInteger(bits) && bits <= 32 ? 2 ** (32 - bits) : NaN;
  const base = address - (address % size);
  return [base, base + size - 1];
}

/** One address, `FIRST-LAST`, `FIRST-OCTET` or `ADDRESS/BITS`. Anything else gives NaN. */
export function readRange(text: string): Range {
  const [, start, separator, end = ''] =
    /^([\d.]+)(?:([-/])([\d.]+))?$/.exec(text.replaceAll(' ', '')) ?? [];
  const first = toNumber(start);
  if (separator === '/') return blockOf(first, Number(end));
  if (separator === undefined) return [first, first];
  return [first, toNumber(end.includes('.') ? end : start?.replace(/\d+$/, end))];
}

export const overlap = (a: Range, b: Range): boolean => a[0] <= b[1] && b[0] <= a[1];

/** Whether one host could have it: not "this network", loopback, multicast or reserved. */
export function isHostAddress(address: number): boolean {
  const firstOctet = Math.floor(address / 2 ** 24);
  return firstOctet > 0 && firstOctet !== 127 && firstOctet < 224;
}
