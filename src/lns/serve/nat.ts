/** Builds the nftables rules of `--nat`, and finds the NAT rules that the machine has already. */
import { Failure } from '../../core/errors.js';
import { programOutput, type ServeHost } from './host.js';

/**
 * Matches the tables that `serve` creates. Each is named after the UDP port of the `serve` that
 * owns it, because ports and tables have the same scope: one network namespace.
 */
export const OWN_TABLE = /^table ip holdline_(\d+) \{$[^]*?^\}/gm;

export const nftRules = (host: ServeHost): string =>
  programOutput(host, 'nft', '--terse', 'list', 'ruleset');

/**
 * Returns the machine's NAT rules, without those of `--nat`. Includes the output of iptables-save,
 * because nft does not always list iptables rules.
 */
export const otherNatRules = (host: ServeHost): string[] =>
  `${nftRules(host).replace(OWN_TABLE, '')}\n${programOutput(host, 'iptables-save')}`
    .split('\n')
    .filter((rule) => /\s"?(?:masquerade|snat)\b/i.test(rule));

/** Runs nft, which applies the commands atomically. Returns why that failed, if it did. */
export function tryNft(host: ServeHost, ...words: string[]): Failure | undefined {
  const path = host.find('nft');
  if (!path) {
    const message = '--nat needs nft: install it, as with "apt install nftables"';
    return new Failure(message, { code: 'missing-program' });
  }
  const errorText = host
    .tryProgram([path, ...words])
    ?.trim()
    .split('\n')[0];
  if (errorText === undefined) return undefined;
  return new Failure(
    `nft refused the table for --nat: ${errorText}; it needs CAP_NET_ADMIN, and a kernel with nf_tables and NAT`,
  );
}

export function natCommands(name: string, callers: string): string {
  return [
    `add table ip ${name}`,
    `add chain ip ${name} nat { type nat hook postrouting priority 100; }`,
    `add rule ip ${name} nat ip saddr ${callers} ip daddr != ${callers} masquerade`,
  ].join('; ');
}

/** Dry-runs the commands with `nft --check`. Throws if the table could not be created. */
export function checkNat(host: ServeHost, callers: string): void {
  const failure = tryNft(host, '--check', natCommands('holdline_0', callers));
  if (failure) throw failure;
}
