/**
 * The multilink bundles (RFC 1990) of one `serve`. The pppd of a bundle's first link owns the
 * interface and the address, and keeps running until the last link has ended.
 */
import type { Lease } from '../address-pool.js';

export class Bundle {
  /** The caller's address, once IPCP has opened. */
  address: string | undefined;
  /** Maps each call in the bundle to the function that reports its address. */
  private readonly links = new Map<object, (address: string) => void>();

  /** `lease` is that of the first link. */
  constructor(private readonly lease: Lease) {}

  get hasLinks(): boolean {
    return this.links.size > 0;
  }

  add(link: object, onAddress: (address: string) => void): void {
    this.links.set(link, onAddress);
    if (this.address) onAddress(this.address);
  }

  remove(link: object): void {
    if (this.links.delete(link) && !this.hasLinks) this.lease.unclaim();
  }

  setAddress(address: string): void {
    this.address = address;
    for (const onAddress of this.links.values()) onAddress(address);
  }
}

/** Maps an interface name to its bundle. An entry is replaced when the name is used again. */
export type Bundles = Map<string, Bundle>;
