/** Checks the address that pppd is about to give to a caller. docs/serve.md describes each rule. */
import { parseCallerAddress } from '../../ppp/caller-watcher.js';
import { Code, Protocol, protocolOf } from '../../ppp/lcp.js';
import type { Lease } from '../address-pool.js';
import type { PppdSettings } from './pppd.js';
import { allowsSomeAddress, type PppdSecrets, type SecretsEntry } from './secrets.js';

export interface AddressCheckOptions {
  settings: PppdSettings;
  /** Undefined when pppd does not authenticate callers. */
  secrets: PppdSecrets | undefined;
  lease: Lease;
  /** With `--lan`, returns the hardware address of a host on the LAN that has this address. */
  findLanHost(address: string): string | undefined;
}

/**
 * Returns why the caller cannot have an IPv4 address, if a frame from pppd shows that. Such a call
 * must be hung up, because pppd would keep the link up for IPv6CP. Otherwise it claims the address.
 * `entry` is the caller's line in the secrets, and `terminateReason` the text of a Terminate-Request.
 */
export function checkAddress(
  options: AddressCheckOptions,
  entry: SecretsEntry | undefined,
  frame: Buffer,
  terminateReason: string | undefined,
): string | undefined {
  const location = entry?.location ?? 'its line in the secrets';
  if (entry && !allowsSomeAddress(entry)) {
    return `${location} allows no address; to let the caller in, put " *" after the password`;
  }
  if (protocolOf(frame) !== Protocol.ipcp) return undefined;
  const { lease, secrets, settings } = options;
  if (terminateReason?.startsWith('Unauthorized')) {
    return `${location} does not allow ${lease.address}; put "*" or one address after the password`;
  }
  if (terminateReason !== undefined) return `pppd has closed IPCP: ${terminateReason}`;
  const address = parseCallerAddress(frame, [Code.configureAck, Code.configureNak]);
  if (address === undefined) return undefined;
  const isOwnFixedAddress = entry?.fixed.includes(address);
  if (address === lease.offered && secrets?.fixedAddresses.has(address) && !isOwnFixedAddress) {
    return 'all free addresses in the pool are fixed addresses of other users; make it larger';
  }
  if (address !== lease.offered && settings.dns.includes(address) && !isOwnFixedAddress) {
    return `${address} is the address of a DNS server; remove ipcp-accept-remote if you have given it`;
  }
  const lanHost = options.findLanHost(address);
  if (lanHost) {
    return `the host ${lanHost} on the LAN has ${address}; keep callers' addresses out of your router's DHCP range`;
  }
  if (address !== settings.localAddress && lease.tryClaim(address)) return undefined;
  const holder = address === settings.localAddress ? 'this machine' : 'another call';
  return `${holder} has ${address}, which ${location} assigns; give each call an address of its own`;
}
