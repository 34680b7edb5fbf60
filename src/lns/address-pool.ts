import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';

const MAX_POOL_SIZE = 65_536;

function toNumber(address = ''): number {
  const octets = /^\d{1,3}(\.\d{1,3}){3}$/.test(address) ? address.split('.').map(Number) : [NaN];
  return octets.reduce((sum, octet) => (octet > 255 ? NaN : sum * 256 + octet), 0);
}

const toText = (address: number): string =>
  [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join('.');

function parseRange(text: string): [first: number, last: number] {
  const [, start, separator, end = ''] =
    /^([\d.]+)(?:([-/])([\d.]+))?$/.exec(text.replaceAll(' ', '')) ?? [];
  const first = toNumber(start);
  if (separator === '/') {
    const size = Number(end) <= 32 ? 2 ** (32 - Number(end)) : NaN;
    const base = first - (first % size);
    // Without the network and broadcast addresses, where the block has them.
    return size > 2 ? [base + 1, base + size - 2] : [base, base + size - 1];
  }
  if (separator === undefined) return [first, first];
  return [first, toNumber(end.includes('.') ? end : start?.replace(/\d+$/, end))];
}

/** IPv4 addresses for callers, each lent to one session at a time. */
export class AddressPool {
  /** Longest unused first, so that packets for a past caller seldom reach the next. */
  private readonly free: string[];

  constructor(range: string) {
    const [first, last] = parseRange(range);
    const size = last - first + 1;
    if (!(size >= 1 && size <= MAX_POOL_SIZE)) {
      throw new UsageError(
        `${quoted(range)} is not a pool of 1 to ${MAX_POOL_SIZE} addresses; ` +
          'write it like 10.0.0.10-10.0.0.99 or 10.0.1.0/24',
      );
    }
    this.free = Array.from({ length: size }, (_, index) => toText(first + index));
  }

  take(): string | undefined {
    return this.free.shift();
  }

  release(address: string): void {
    this.free.push(address);
  }
}
