/**
 * Checks the pool for `--lan`, which gives callers addresses of the machine's own subnet. Each call's
 * pppd then answers ARP requests for its caller (proxy ARP).
 */
import { Failure, UsageError } from '../../core/errors.js';
import { formatIpv4, formatRange, parseIpv4, type Ipv4Range } from '../ipv4.js';
import type { ServeHost } from './host.js';
import { readAllRoutes, type Route } from './network.js';

/** Each address is probed with ARP, and the kernel's neighbour table holds only a few hundred. */
const MAX_ADDRESSES = 254;
/** The flag of an entry in /proc/net/arp that has been answered (ATF_COM). */
const ARP_COMPLETE = 0x2;
/** The flag of an interface that does not use ARP, such as a PPP link or a VPN. */
const IFF_NOARP = 0x80;
const FIX = "choose a --pool that is free, and outside your router's DHCP range";

const describeSubnet = ({ device, range, bits }: Route) =>
  `${formatIpv4(range[0])}/${bits} on ${device}`;

/** Maps the address of each host that has answered ARP to its hardware address. */
export function readNeighbours(host: ServeHost): Map<string, string> {
  const rows = (host.read('/proc/net/arp') ?? '').split('\n').map((row) => row.split(/\s+/));
  const answered = rows.filter(([, , flags]) => Number(flags) & ARP_COMPLETE);
  return new Map(answered.map(([address = '', , , hardware = '']) => [address, hardware]));
}

export const addressesIn = ([first, last]: Ipv4Range): string[] =>
  Array.from({ length: last - first + 1 }, (_, index) => formatIpv4(first + index));

/** `users` has the addresses that are in use, each with a description of the host that has it. */
export const inUseFailure = (users: [address: string, user: string][]): Failure =>
  new Failure(
    `--lan: ${users.map(([address, user]) => `${address} is in use by ${user}`).join(', ')}; ${FIX}`,
  );

/** Throws unless the pool lies inside one subnet, and has no address that a known server has. */
export function checkLanPool(
  host: ServeHost,
  pool: Ipv4Range | undefined,
  dns: readonly string[],
): void {
  const routes = readAllRoutes(host);
  const isOwn = ([first, last]: Ipv4Range) =>
    host.addresses.some((address) => parseIpv4(address) >= first && parseIpv4(address) <= last);
  const usesArp = (device: string) =>
    !(Number(host.read(`/sys/class/net/${device}/flags`)) & IFF_NOARP);
  const subnets = routes.filter(
    ({ device, range, bits, gateway }) =>
      !gateway && bits > 0 && bits < 31 && usesArp(device) && isOwn(range),
  );
  if (!pool || !subnets.some(({ range }) => range[0] < pool[0] && pool[1] < range[1])) {
    const problem = pool ? `${formatRange(pool)} is not` : 'it needs a --pool of free addresses';
    const list = subnets.map(describeSubnet).join(', ') || 'none';
    throw new UsageError(
      `--lan: ${problem} inside one of this machine's subnets with ARP, which are: ${list}`,
    );
  }
  if (pool[1] - pool[0] >= MAX_ADDRESSES) {
    throw new UsageError(
      `--lan: the pool may have at most ${MAX_ADDRESSES} addresses; make it smaller`,
    );
  }
  const servers = new Map([
    ...dns.map((address) => [address, 'a DNS server'] as const),
    ...routes.map(({ gateway }) => [formatIpv4(gateway), 'a router'] as const),
  ]);
  // The pool's first address is this machine's, so it may be one that the machine has already.
  const taken = addressesIn(pool).filter(
    (each) => servers.has(each) && !host.addresses.includes(each),
  );
  if (taken.length > 0) throw inUseFailure(taken.map((each) => [each, servers.get(each) ?? '']));
}
