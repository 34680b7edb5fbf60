import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { blockOf, toNumber, toText, type Range } from './ipv4.js';

const MAX_POOL_SIZE = 65_536;

function readRange(text: string): Range {
  const [, start, separator, end = ''] =
    /^([\d.]+)(?:([-/])([\d.]+))?$/.exec(text.replaceAll(' ', '')) ?? [];
  const first = toNumber(start);
  if (separator === '/') {
    const [base, top] = blockOf(first, Number(end));
    // Without the network and broadcast addresses, where the block has them.
    return top - base > 1 ? [base + 1, top - 1] : [base, top];
  }
  if (separator === undefined) return [first, first];
  return [first, toNumber(end.includes('.') ? end : start?.replace(/\d+$/, end))];
}

export function parsePool(text: string): Range {
  const [first, last] = readRange(text);
  if (last >= first && last - first < MAX_POOL_SIZE) return [first, last];
  throw new UsageError(
    `${quoted(text)} is not a pool of 1 to ${MAX_POOL_SIZE} addresses; ` +
      'write it like 10.0.0.10-10.0.0.99 or 10.0.1.0/24',
  );
}

/** IPv4 addresses for callers, each lent to one session at a time. */
export class AddressPool {
  /** Longest unused first, so that packets for a past caller seldom reach the next. */
  private readonly free: string[];

  constructor(range: string) {
    const [first, last] = parsePool(range);
    this.free = Array.from({ length: last - first + 1 }, (_, index) => toText(first + index));
  }

  take(): string | undefined {
    return this.free.shift();
  }

  release(address: string): void {
    this.free.push(address);
  }
}
