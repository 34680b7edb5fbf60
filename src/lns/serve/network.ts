/** Chooses the address pool and DNS servers of `serve` from the machine's network settings. */
import { UsageError } from '../../core/errors.js';
import { parsePool } from '../address-pool.js';
import {
  cidrBlock,
  formatRange,
  isHostAddress,
  rangesOverlap,
  parseIpv4,
  formatIpv4,
  type Ipv4Range,
} from '../ipv4.js';
import type { ServeHost, Warn } from './host.js';
import type { PppdOptions } from './pppd-options.js';

/** One pool from each private block (RFC 1918), because a VPN may route an entire block. */
const DEFAULT_POOLS = ['10.9.0.0/24', '172.29.9.0/24', '192.168.209.0/24'];
/**
 * A route with a shorter prefix is a default route, or one of the two /1 routes that a VPN installs
 * to override the default.
 */
const MIN_PREFIX_LENGTH = 8;

/** If the first file lists only a stub resolver on loopback, the others list the real servers. */
const RESOLVER_FILES = [
  '/etc/resolv.conf',
  '/run/systemd/resolve/resolv.conf',
  '/run/NetworkManager/no-stub-resolv.conf',
  '/run/dnsmasq/resolv.conf',
];
/** IPCP carries only a primary and a secondary server (RFC 1877). */
export const MAX_DNS_SERVERS = 2;

export interface ServeAddresses {
  /** The local IP address of every PPP link. */
  localAddress: string;
  /** The addresses for callers, as `FIRST-LAST` or a single address. */
  callers: string;
  /** The interface whose network the callers' addresses are part of, if any. They need no NAT then. */
  lanDevice: string | undefined;
}

/** Parses an address in /proc/net/route, which is a 32-bit hex word in host byte order. */
function parseRouteAddress(hex = ''): number {
  const word = Uint32Array.of(parseInt(hex, 16));
  return new DataView(word.buffer).getUint32(0);
}

export interface Route {
  device: string;
  range: Ipv4Range;
  bits: number;
  /** Zero for a network that is directly connected. */
  gateway: number;
}

export function readAllRoutes(host: ServeHost): Route[] {
  const rows = (host.read('/proc/net/route') ?? '').trim().split('\n').slice(1);
  return rows.map((row) => {
    const [device = '', destination, gateway, , , , , mask] = row.split(/\s+/);
    const bits = Math.clz32(~parseRouteAddress(mask));
    const range = cidrBlock(parseRouteAddress(destination), bits);
    return { device, range, bits, gateway: parseRouteAddress(gateway) };
  });
}

const readRoutes = (host: ServeHost): Route[] =>
  readAllRoutes(host).filter(({ bits }) => bits >= MIN_PREFIX_LENGTH);

/** Returns the interface of the default route, or else that of the widest route. */
export const uplinkDevice = (host: ServeHost): string | undefined =>
  readAllRoutes(host).toSorted((a, b) => a.bits - b.bits)[0]?.device;

const isWithin = (range: Ipv4Range) => (address: string) =>
  rangesOverlap(range, [parseIpv4(address), parseIpv4(address)]);

function findFreePool(host: ServeHost, dns: readonly string[]): Ipv4Range {
  const taken = readRoutes(host);
  const free = DEFAULT_POOLS.map(parsePool).find(
    (pool) =>
      !taken.some(({ range }) => rangesOverlap(range, pool)) &&
      ![...host.addresses, ...dns].some(isWithin(pool)),
  );
  if (free) return free;
  throw new UsageError(
    `this machine's networks use each of ${DEFAULT_POOLS.join(', ')}; give --pool a range that is free`,
  );
}

/**
 * Splits the pool into the local address, which is its first, and the callers' addresses. The
 * machine may already have the local address on another interface.
 */
export function chooseAddresses(
  host: ServeHost,
  { pool, dns }: { pool: Ipv4Range | undefined; dns: readonly string[] },
): ServeAddresses {
  const [localAddress, last] = pool ?? findFreePool(host, dns);
  const range: Ipv4Range = [localAddress + 1, last];
  const callers = formatRange(range);
  const inUse = [...host.addresses, ...dns].find(isWithin(range));
  if (inUse !== undefined) {
    throw new UsageError(
      `--pool: a caller would get ${inUse}, which this machine or its DNS server has; choose a range without it`,
    );
  }
  // Ignore ppp routes, because `check` may run while a `serve` has callers online.
  const networks = readRoutes(host).filter(({ device }) => !device.startsWith('ppp'));
  const shared = networks
    .toSorted((a, b) => b.bits - a.bits)
    .find((route) => rangesOverlap(route.range, range));
  return { localAddress: formatIpv4(localAddress), callers, lanDevice: shared?.device };
}

/**
 * Returns the DNS servers that a caller can reach: IPv4, and not on loopback. They are the machine's
 * own, after any of `ms-dns` in pppd's files. As in pppd, the last two count.
 */
export function findDnsServers(host: ServeHost, options: PppdOptions, warn: Warn): string[] {
  const usable = (listed: string[]) =>
    [...new Set(listed)].filter((server) => isHostAddress(parseIpv4(server)));
  const serversIn = (file: string) =>
    usable(host.read(file)?.match(/(?<=^nameserver[ \t]+)[\d.]+(?=[\s#;]|$)/gm) ?? []);
  const own = RESOLVER_FILES.map(serversIn).find((servers) => servers.length > 0) ?? [];
  const fromPppd = options.all.flatMap(({ name, argument = '', isFromFlag }) =>
    name === 'ms-dns' && !isFromFlag ? argument : [],
  );
  const servers = usable([...fromPppd, ...own.slice(0, MAX_DNS_SERVERS)]);
  if (servers.length > 0) return servers.slice(-MAX_DNS_SERVERS);
  warn(
    'dns',
    'callers get no DNS server, as this machine lists none, or only loopback or IPv6 ones; give --dns ADDRESS',
  );
  return [];
}
