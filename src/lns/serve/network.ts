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
  /** Whether the callers' addresses overlap a network of this machine, and so need no NAT. */
  onLan: boolean;
}

/** Parses an address in /proc/net/route, which is a 32-bit hex word in host byte order. */
function parseRouteAddress(hex = ''): number {
  const word = Uint32Array.of(parseInt(hex, 16));
  return new DataView(word.buffer).getUint32(0);
}

function readRoutes(host: ServeHost): { device: string; range: Ipv4Range }[] {
  const rows = (host.read('/proc/net/route') ?? '').trim().split('\n').slice(1);
  return rows.flatMap((row) => {
    const [device = '', destination, , , , , , mask] = row.split(/\s+/);
    const bits = Math.clz32(~parseRouteAddress(mask));
    const range = cidrBlock(parseRouteAddress(destination), bits);
    return bits >= MIN_PREFIX_LENGTH ? [{ device, range }] : [];
  });
}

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
  warn: Warn,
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
  const shared = networks.find((route) => rangesOverlap(route.range, range));
  if (shared) {
    warn(
      'pool',
      `${callers} is part of a network on ${shared.device}; make sure that no host there has one ` +
        'of these addresses and add --pppd-option proxyarp, or choose another --pool',
    );
  }
  return { localAddress: formatIpv4(localAddress), callers, onLan: shared !== undefined };
}

/** Returns the machine's DNS servers that a caller can reach: IPv4, and not on loopback. */
export function findDnsServers(host: ServeHost, warn: Warn): string[] {
  for (const file of RESOLVER_FILES) {
    const listed = host.read(file)?.match(/(?<=^nameserver[ \t]+)[\d.]+(?=[\s#;]|$)/gm) ?? [];
    const usable = [...new Set(listed)].filter((server) => isHostAddress(parseIpv4(server)));
    if (usable.length > 0) return usable.slice(0, MAX_DNS_SERVERS);
  }
  warn(
    'dns',
    'callers get no DNS server, as this machine lists none, or only loopback or IPv6 ones; give --dns ADDRESS',
  );
  return [];
}
