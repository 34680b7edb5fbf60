/**
 * `--nat`: forwarding, and a table of nftables for the pool. All that is needed to undo them is in
 * the table itself, so it outlasts a crash, and goes with the rules at a boot.
 */
import { Failure } from '../../core/errors.js';
import type { Host, Warn } from './host.js';

const FORWARDING = '/proc/sys/net/ipv4/ip_forward';
/** Each is named by its owner's UDP port, which has the same scope: one network namespace. */
const OWN_TABLE = /^table ip holdline_(\d+) \{$[^]*?^\}/gm;
const NOTE = /forwarding was off, with (\d+) other NAT rules/;

interface Table {
  port: number;
  /** How many NAT rules the machine had when `serve` turned forwarding on, if it did. */
  rulesBefore: number | undefined;
}

export const forwardingIsOff = (host: Host): boolean => host.read(FORWARDING)?.trim() === '0';

function print(host: Host, program: string, ...words: string[]): string {
  const path = host.find(program);
  return (path && host.outputOf([path, ...words])) ?? '';
}

const nftRules = (host: Host): string => print(host, 'nft', '--terse', 'list', 'ruleset');

/** The lines of all rules but those of `--nat`. nft shows those of iptables too, but not always. */
export const otherRules = (host: Host): string[] =>
  `${nftRules(host).replace(OWN_TABLE, '')}\n${print(host, 'iptables-save')}`.split('\n');

export const isNatRule = (rule: string): boolean => /\s"?(?:masquerade|snat)\b/i.test(rule);

const countNatRules = (host: Host): number => otherRules(host).filter(isNatRule).length;

function ownTables(host: Host): Table[] {
  return [...nftRules(host).matchAll(OWN_TABLE)].map(([text, port]) => {
    const count = NOTE.exec(text)?.[1];
    return { port: Number(port), rulesBefore: count === undefined ? undefined : Number(count) };
  });
}

/** Throws unless nft takes the commands, which it carries out all or none. */
function nft(host: Host, ...words: string[]): void {
  const path = host.find('nft');
  if (!path) {
    const message = '--nat needs nft: install it, as with "apt install nftables"';
    throw new Failure(message, { code: 'missing-program' });
  }
  const complaint = host
    .tryProgram([path, ...words])
    ?.trim()
    .split('\n')[0];
  if (complaint === undefined) return;
  throw new Failure(
    `nft refused the table for --nat: ${complaint}; it needs CAP_NET_ADMIN, and a kernel with nf_tables and NAT`,
  );
}

/** Adding first makes this work whether or not the table is there. */
const deletion = (port: number): string =>
  `add table ip holdline_${port}; delete table ip holdline_${port}`;

export function natCommands(name: string, callers: string, comment = ''): string {
  return [
    `add table ip ${name}`,
    `add chain ip ${name} nat { type nat hook postrouting priority 100; }`,
    `add rule ip ${name} nat ip saddr ${callers} ip daddr != ${callers} masquerade${comment}`,
  ].join('; ');
}

/** Throws if the table could not be made. It changes nothing. */
export const checkNat = (host: Host, callers: string): void =>
  nft(host, '--check', natCommands('holdline_0', callers));

function remove(host: Host, { port, rulesBefore }: Table, warn: Warn): void {
  // Another `serve` has taken over the note, and the last to stop acts on it.
  const isLast = ownTables(host).every((table) => table.port === port);
  if (isLast && rulesBefore !== undefined) {
    const problem =
      countNatRules(host) > rulesBefore
        ? "NAT rules that have come since, such as Docker's, may need it"
        : host.write(FORWARDING, '0');
    if (problem) warn('nat', `IP forwarding is left on: ${problem}`);
  }
  nft(host, deletion(port));
}

/** Undoes what each `serve` that has crashed had set. Its port may now be `ownPort`. */
export function removeStaleNat(host: Host, ownPort: number, warn: Warn): void {
  const inUse = host.read('/proc/net/udp')?.match(/(?<=^ *\d+: \w{8}:)\w{4}/gm) ?? [];
  for (const table of ownTables(host)) {
    if (table.port !== ownPort && inUse.some((port) => parseInt(port, 16) === table.port)) continue;
    remove(host, table, warn);
    warn('nat', `removed the table holdline_${table.port}, which an earlier serve had left`);
  }
}

export class Nat {
  private table: Table | undefined;

  constructor(
    private readonly host: Host,
    private readonly port: number,
    private readonly callers: string,
  ) {}

  /** May be repeated, as a firewall that is restarted deletes all tables. */
  apply(): void {
    const { host, port, callers } = this;
    const isOff = forwardingIsOff(host);
    const rulesBefore = isOff
      ? countNatRules(host)
      : (this.table ?? ownTables(host).find((other) => other.rulesBefore !== undefined))
          ?.rulesBefore;
    const note =
      rulesBefore === undefined
        ? ''
        : ` comment "forwarding was off, with ${rulesBefore} other NAT rules"`;
    nft(host, `${deletion(port)}; ${natCommands(`holdline_${port}`, callers, note)}`);
    const problem = isOff ? host.write(FORWARDING, '1') : undefined;
    this.table = { port, rulesBefore: problem ? undefined : rulesBefore };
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
