/** Parses `HOST:PORT` addresses, and matches IP addresses against CIDR blocks. */
import { BlockList, isIP, isIPv6 } from 'node:net';
import { UsageError } from '../core/errors.js';
import type { Address } from '../core/network.js';
import { quoted } from '../core/text.js';
import { parseInteger } from '../core/values.js';

export interface AddressDefaults {
  defaultPort?: number;
  /**
   * Set for a local address. A port without a host then gets this host, and port 0 (any free port)
   * is allowed.
   */
  defaultHost?: string;
}

/** Parses `HOST`, `HOST:PORT`, an IPv6 address, or `[IPv6]:PORT`. */
export function parseAddress(
  input: string,
  { defaultPort, defaultHost }: AddressDefaults,
): Address {
  const text = input.trim();
  const match = isIPv6(text)
    ? [text, text]
    : (/^\[(.+)\](?::(.*))?$/.exec(text) ??
      /^():?(\d+)$/.exec(text) ??
      /^([\w.-]+)(?::([^:/]*))?$/.exec(text));
  const host = match?.[1] === '' ? defaultHost : match?.[1];
  const port = match?.[2] ?? defaultPort?.toString();
  const looksNumeric = /^[\d.]+$|:/.test(host ?? '');
  if (host === undefined || port === undefined || (looksNumeric && !isIP(host))) {
    throw new UsageError(
      `${quoted(text)} is not an address; write HOST:PORT, or [::1]:PORT for IPv6`,
    );
  }
  try {
    return {
      host: host.toLowerCase(),
      port: parseInteger(port, defaultHost === undefined ? 1 : 0, 65_535),
    };
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`the port ${error.message}`) : error;
  }
}

const familyOf = (host: string) => (isIPv6(host) ? 'ipv6' : 'ipv4');

/** Returns a predicate that matches an IP address against a list of addresses and CIDR blocks. */
export function addressMatcher(blocks: readonly string[]): (host: string) => boolean {
  const list = new BlockList();
  for (const block of blocks) {
    const [network = '', prefix, ...extra] = block.trim().split('/');
    if (!isIP(network) || extra.length > 0) {
      throw new UsageError(
        `${quoted(block)} is not an IP address or block; write it like 192.0.2.0/24`,
      );
    }
    const bits = isIPv6(network) ? 128 : 32;
    list.addSubnet(
      network,
      prefix === undefined ? bits : parseInteger(prefix, 0, bits),
      familyOf(network),
    );
  }
  return (host) => list.check(host, familyOf(host));
}

export const isLoopback = addressMatcher(['127.0.0.0/8', '::1']);
