import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { parseRange, formatIpv4, type Ipv4Range } from './ipv4.js';

const MAX_POOL_SIZE = 65_536;

/** Returns the range of addresses that a `--pool` value names. Throws if the value is invalid. */
export function parsePool(text: string): Ipv4Range {
  const [low, high] = parseRange(text);
  // Exclude the network and broadcast addresses of a CIDR block. A /31 or /32 has neither.
  const [first, last] = text.includes('/') && high - low > 1 ? [low + 1, high - 1] : [low, high];
  if (last >= first && last - first < MAX_POOL_SIZE) return [first, last];
  throw new UsageError(
    `${quoted(text)} is not a pool of 1 to ${MAX_POOL_SIZE} addresses; ` +
      'write it like 10.0.0.10-10.0.0.99 or 10.0.1.0/24',
  );
}

/** An address that is allocated to one session. */
export interface Lease {
  readonly offered: string;
  /** The offered address, unless IPCP has assigned the caller a different one. */
  readonly address: string;
  /** Marks the address as in use by this caller. Returns false if another caller is using it. */
  tryClaim(address: string): boolean;
  /** Marks the address as no longer in use. The pool does not offer it again until `release`. */
  unclaim(): void;
  release(): void;
}

/** Allocates IPv4 addresses to callers, each to one session at a time. */
export class AddressPool {
  /** Least recently used first, so that packets for a previous caller rarely reach a new one. */
  private readonly addresses: Set<string>;
  /** Maps each lease to whether its caller is using the address now. */
  private readonly leases = new Map<Lease, boolean>();

  /**
   * `fixed` returns the addresses that are reserved for particular users or hosts. The pool
   * offers those only when no other address is free.
   */
  constructor(
    range: string,
    private readonly fixed?: () => ReadonlySet<string> | undefined,
  ) {
    const [first, last] = parsePool(range);
    const length = last - first + 1;
    this.addresses = new Set(Array.from({ length }, (_, index) => formatIpv4(first + index)));
  }

  get isExhausted(): boolean {
    if (this.leases.size < this.addresses.size) return false;
    const allocatedAddresses = this.allocatedAddresses();
    return [...this.addresses].every((address) => allocatedAddresses.has(address));
  }

  allocate(): Lease | undefined {
    const offered = this.chooseAddress();
    if (offered === undefined) return undefined;
    const { leases, addresses } = this;
    const lease = {
      offered,
      address: offered,
      tryClaim(address: string) {
        const isTaken = [...leases].some(
          ([other, inUse]) => inUse && other !== lease && other.address === address,
        );
        if (!isTaken) leases.set(Object.assign(lease, { address }), true);
        return !isTaken;
      },
      unclaim() {
        if (leases.has(lease)) leases.set(lease, false);
      },
      release() {
        leases.delete(lease);
        if (addresses.delete(lease.address)) addresses.add(lease.address);
      },
    };
    leases.set(lease, false);
    return lease;
  }

  private allocatedAddresses(): Set<string> {
    return new Set([...this.leases.keys()].map(({ address }) => address));
  }

  private chooseAddress(): string | undefined {
    const allocatedAddresses = this.allocatedAddresses();
    const fixed = this.fixed?.();
    let lastResort;
    for (const address of this.addresses) {
      if (allocatedAddresses.has(address)) continue;
      if (!fixed?.has(address)) return address;
      lastResort ??= address;
    }
    return lastResort;
  }
}
