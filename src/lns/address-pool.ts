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

/** One session's claim to an address. */
export interface Lease {
  readonly offered: string;
  /** The one that was offered, unless PPP has given the caller another. */
  readonly address: string;
  /** PPP is giving the caller this address. False when another caller has it. */
  occupy(address: string): boolean;
  /** The caller has gone. Its address is offered to no other until the `release`. */
  vacate(): void;
  release(): void;
}

/** IPv4 addresses for callers, each lent to one session at a time. */
export class AddressPool {
  /** Longest unused first, so that packets for a past caller seldom reach the next. */
  private readonly addresses: Set<string>;
  /** Each with whether its caller has the address now. */
  private readonly leases = new Map<Lease, boolean>();

  /** The `fixed` ones are certain users' own, and are offered only when no other is left. */
  constructor(
    range: string,
    private readonly fixed?: () => ReadonlySet<string> | undefined,
  ) {
    const [first, last] = parsePool(range);
    const length = last - first + 1;
    this.addresses = new Set(Array.from({ length }, (_, index) => toText(first + index)));
  }

  lend(): Lease | undefined {
    const offered = this.choose();
    if (offered === undefined) return undefined;
    const { leases, addresses } = this;
    const lease = {
      offered,
      address: offered,
      occupy(address: string) {
        const isTaken = [...leases].some(
          ([other, inUse]) => inUse && other !== lease && other.address === address,
        );
        if (!isTaken) leases.set(Object.assign(lease, { address }), true);
        return !isTaken;
      },
      vacate: () => void leases.set(lease, false),
      release() {
        leases.delete(lease);
        if (addresses.delete(lease.address)) addresses.add(lease.address);
      },
    };
    leases.set(lease, false);
    return lease;
  }

  private choose(): string | undefined {
    const lent = new Set([...this.leases.keys()].map(({ address }) => address));
    const fixed = this.fixed?.();
    let lastResort;
    for (const address of this.addresses) {
      if (lent.has(address)) continue;
      if (!fixed?.has(address)) return address;
      lastResort ??= address;
    }
    return lastResort;
  }
}
