/** The addresses that `serve` hands out, chosen to suit the machine's own networks. */
import { UsageError } from '../../core/errors.js';
import { parsePool } from '../address-pool.js';
import {
  blockOf,
  formatRange,
  isHostAddress,
  overlap,
  toNumber,
  toText,
  type Range,
} from '../ipv4.js';
import type { Host, Warn } from './host.js';

/** One from each private block (RFC 1918), as a VPN may claim the whole of one. */
const POOLS = ['10.9.0.0/24', '172.29.9.0/24', '192.168.209.0/24'];
/** Anything wider is a default route, or one of the halves that a VPN puts in its place. */
const WIDEST_NETWORK_BITS = 8;

/** Where the first names only a stub on loopback, the others name the servers behind it. */
const RESOLVER_FILES = [
  '/etc/resolv.conf',
  '/run/systemd/resolve/resolv.conf',
  '/run/NetworkManager/no-stub-resolv.conf',
  '/run/dnsmasq/resolv.conf',
];
/** IPCP has room for two (RFC 1877). */
export const MAX_DNS_SERVERS = 2;

export interface Addresses {
  /** This end of every call. */
  own: string;
  /** As a range. */
  callers: string;
  /** They are part of a network that this machine is on, and so need no NAT. */
  onLan: boolean;
}

/** The kernel prints each address as a word in the machine's byte order. */
function fromRouteTable(hex = ''): number {
  const word = Uint32Array.of(parseInt(hex, 16));
  return new DataView(word.buffer).getUint32(0);
}

function routes(host: Host): { device: string; range: Range }[] {
  const rows = (host.read('/proc/net/route') ?? '').trim().split('\n').slice(1);
  return rows.flatMap((row) => {
    const [device = '', destination, , , , , , mask] = row.split(/\s+/);
    const bits = Math.clz32(~fromRouteTable(mask));
    const range = blockOf(fromRouteTable(destination), bits);
    return bits >= WIDEST_NETWORK_BITS ? [{ device, range }] : [];
  });
}

const within = (range: Range) => (address: string) =>
  overlap(range, [toNumber(address), toNumber(address)]);

function freePool(host: Host, dns: readonly string[]): Range {
  const taken = routes(host);
  const free = POOLS.map(parsePool).find(
    (pool) =>
      !taken.some(({ range }) => overlap(range, pool)) &&
      ![...host.addresses, ...dns].some(within(pool)),
  );
  if (free) return free;
  throw new UsageError(
    `this machine's networks use each of ${POOLS.join(', ')}; give --pool a range that is free`,
  );
}

/** The pool's first address is this machine's own, and may be one that it has already. */
export function chooseAddresses(
  host: Host,
  { pool, dns }: { pool: Range | undefined; dns: readonly string[] },
  warn: Warn,
): Addresses {
  const [own, last] = pool ?? freePool(host, dns);
  const range: Range = [own + 1, last];
  const callers = formatRange(range);
  const inUse = [...host.addresses, ...dns].find(within(range));
  if (inUse !== undefined) {
    throw new UsageError(
      `--pool: a caller would get ${inUse}, which this machine or its DNS server has; choose a range without it`,
    );
  }
  // `check` may run beside a `serve` whose callers are online.
  const networks = routes(host).filter(({ device }) => !device.startsWith('ppp'));
  const shared = networks.find((route) => overlap(route.range, range));
  if (shared) {
    warn(
      'pool',
      `${callers} is part of a network on ${shared.device}; make sure that no host there has one ` +
        'of these addresses and add --pppd-option proxyarp, or choose another --pool',
    );
  }
  return { own: toText(own), callers, onLan: shared !== undefined };
}

/** The machine's DNS servers, as far as a caller could reach them. */
export function hostDns(host: Host, warn: Warn): string[] {
  for (const file of RESOLVER_FILES) {
    const named = host.read(file)?.match(/(?<=^nameserver[ \t]+)[\d.]+(?=[\s#;]|$)/gm) ?? [];
    const usable = [...new Set(named)].filter((server) => isHostAddress(toNumber(server)));
    if (usable.length > 0) return usable.slice(0, MAX_DNS_SERVERS);
  }
  warn(
    'dns',
    'callers get no DNS server, as this machine names none but on loopback or IPv6; give --dns ADDRESS',
  );
  return [];
}
