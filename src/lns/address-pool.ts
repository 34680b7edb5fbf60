import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { readRange, toText, type Range } from './ipv4.js';

const MAX_POOL_SIZE = 65_536;

export function parsePool(text: string): Range {
  const [low, high] = readRange(text);
  // Without the network and broadcast addresses, where a block has them.
  const [first, last] = text.includes('/') && high - low > 1 ? [low + 1, high - 1] : [low, high];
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

  get isEmpty(): boolean {
    if (this.leases.size < this.addresses.size) return false;
    const lent = this.lent();
    return [...this.addresses].every((address) => lent.has(address));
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

  private lent(): Set<string> {
    return new Set([...this.leases.keys()].map(({ address }) => address));
  }

  private choose(): string | undefined {
    const lent = this.lent();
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
