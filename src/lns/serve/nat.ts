/**
 * Implements `--nat`: turns on IP forwarding, and adds an nftables table that masquerades the pool.
 * The state needed to undo both is stored in the table itself, as a rule comment. That state
 * therefore survives a crash, and disappears together with the rules at a reboot.
 */
import { Failure } from '../../core/errors.js';
import type { ServeHost, Warn } from './host.js';

const IP_FORWARD_PATH = '/proc/sys/net/ipv4/ip_forward';
/**
 * Matches the tables that `--nat` creates. Each is named after the UDP port of the `serve` that
 * owns it, because ports and tables have the same scope: one network namespace.
 */
const OWN_TABLE = /^table ip holdline_(\d+) \{$[^]*?^\}/gm;
const RULE_COMMENT = /forwarding was off, with (\d+) other NAT rules/;

interface NatTable {
  port: number;
  /** The number of NAT rules when `serve` turned forwarding on. Undefined if it did not. */
  natRulesBefore: number | undefined;
}

export const forwardingIsOff = (host: ServeHost): boolean =>
  host.read(IP_FORWARD_PATH)?.trim() === '0';

function programOutput(host: ServeHost, program: string, ...words: string[]): string {
  const path = host.find(program);
  return (path && host.outputOf([path, ...words])) ?? '';
}

const nftRules = (host: ServeHost): string =>
  programOutput(host, 'nft', '--terse', 'list', 'ruleset');

/**
 * Returns the lines of the ruleset, without the tables of `--nat`. Includes the output of
 * iptables-save, because nft does not always list iptables rules.
 */
export const otherRules = (host: ServeHost): string[] =>
  `${nftRules(host).replace(OWN_TABLE, '')}\n${programOutput(host, 'iptables-save')}`.split('\n');

export const isNatRule = (rule: string): boolean => /\s"?(?:masquerade|snat)\b/i.test(rule);

const countNatRules = (host: ServeHost): number => otherRules(host).filter(isNatRule).length;

function ownTables(host: ServeHost): NatTable[] {
  return [...nftRules(host).matchAll(OWN_TABLE)].map(([text, port]) => {
    const count = RULE_COMMENT.exec(text)?.[1];
    return { port: Number(port), natRulesBefore: count === undefined ? undefined : Number(count) };
  });
}

/** Runs nft, which applies the commands atomically. Throws if nft is missing or rejects them. */
function runNft(host: ServeHost, ...words: string[]): void {
  const path = host.find('nft');
  if (!path) {
    const message = '--nat needs nft: install it, as with "apt install nftables"';
    throw new Failure(message, { code: 'missing-program' });
  }
  const errorText = host
    .tryProgram([path, ...words])
    ?.trim()
    .split('\n')[0];
  if (errorText === undefined) return;
  throw new Failure(
    `nft refused the table for --nat: ${errorText}; it needs CAP_NET_ADMIN, and a kernel with nf_tables and NAT`,
  );
}

/** Adds the table before deleting it, so that the commands succeed even if it does not exist. */
const deleteTableCommands = (port: number): string =>
  `add table ip holdline_${port}; delete table ip holdline_${port}`;

export function natCommands(name: string, callers: string, comment = ''): string {
  return [
    `add table ip ${name}`,
    `add chain ip ${name} nat { type nat hook postrouting priority 100; }`,
    `add rule ip ${name} nat ip saddr ${callers} ip daddr != ${callers} masquerade${comment}`,
  ].join('; ');
}

/** Dry-runs the commands with `nft --check`. Throws if the table could not be created. */
export const checkNat = (host: ServeHost, callers: string): void =>
  runNft(host, '--check', natCommands('holdline_0', callers));

function remove(host: ServeHost, { port, natRulesBefore }: NatTable, warn: Warn): void {
  // Any other `serve` has copied the rule comment, so only the last to stop restores forwarding.
  const isLast = ownTables(host).every((table) => table.port === port);
  if (isLast && natRulesBefore !== undefined) {
    const problem =
      countNatRules(host) > natRulesBefore
        ? "NAT rules that were added later, such as Docker's, may need it"
        : host.write(IP_FORWARD_PATH, '0');
    if (problem) warn('nat', `IP forwarding is left on: ${problem}`);
  }
  runNft(host, deleteTableCommands(port));
}

/**
 * Removes the tables that crashed `serve` processes left behind, and restores forwarding. A table
 * is stale if its UDP port is not bound, or if this process has since bound it as `ownPort`.
 */
export function removeStaleNat(host: ServeHost, ownPort: number, warn: Warn): void {
  const inUse = host.read('/proc/net/udp')?.match(/(?<=^ *\d+: \w{8}:)\w{4}/gm) ?? [];
  for (const table of ownTables(host)) {
    if (table.port !== ownPort && inUse.some((port) => parseInt(port, 16) === table.port)) continue;
    remove(host, table, warn);
    warn('nat', `removed the table holdline_${table.port}, which an earlier serve had left`);
  }
}

/** The nftables table and forwarding setting of one running `serve`. */
export class Nat {
  private table: NatTable | undefined;

  constructor(
    private readonly host: ServeHost,
    private readonly port: number,
    private readonly callers: string,
  ) {}

  /**
   * Creates or replaces the table, and turns forwarding on. Safe to call again, which is needed
   * because restarting a firewall deletes all tables.
   */
  apply(): void {
    const { host, port, callers } = this;
    const isOff = forwardingIsOff(host);
    const natRulesBefore = isOff
      ? countNatRules(host)
      : (this.table ?? ownTables(host).find((other) => other.natRulesBefore !== undefined))
          ?.natRulesBefore;
    const comment =
      natRulesBefore === undefined
        ? ''
        : ` comment "forwarding was off, with ${natRulesBefore} other NAT rules"`;
    runNft(
      host,
      `${deleteTableCommands(port)}; ${natCommands(`holdline_${port}`, callers, comment)}`,
    );
    const problem = isOff ? host.write(IP_FORWARD_PATH, '1') : undefined;
    this.table = { port, natRulesBefore: problem ? undefined : natRulesBefore };
    if (!problem) return;
    throw new Failure(
      `--nat cannot turn on IP forwarding: ${problem}; under systemd, use the unit of this ` +
        'release, and give a container "--sysctl net.ipv4.ip_forward=1"',
    );
  }

  remove(warn: Warn): void {
    if (this.table) remove(this.host, this.table, warn);
  }
}
