/**
 * Makes and undoes the changes of `--nat` and `--lan`: IP forwarding, and an nftables table that
 * masquerades the pool for `--nat`.
 *
 * What is needed to restore forwarding is also stored in that table, as rule comments. It therefore
 * survives a crash, and disappears at a reboot together with the change itself. `--lan` has a table
 * only for this purpose, and works without one.
 */
import { Failure } from '../../core/errors.js';
import type { ServeHost, Warn } from './host.js';
// prettier-ignore
import {
  forwardingIsOff, saveSysctls, turnForwardingOff, turnForwardingOn, type Sysctls,
} from './ip-forward.js';
import { natCommands, nftRules, otherNatRules, OWN_TABLE, tryNft } from './nat.js';

const COUNT_COMMENT = /forwarding was off, with (\d+) other NAT rules/;
const SYSCTL_COMMENT = /"(\S+)\/(forwarding|accept_redirects) was (\d+)"/g;

/** The machine's state when `serve` turned forwarding on. */
interface Saved {
  natRuleCount: number;
  sysctls: Sysctls;
}

interface OwnTable {
  port: number;
  /** Undefined if forwarding was on already. */
  saved: Saved | undefined;
}

function ownTables(host: ServeHost): OwnTable[] {
  return [...nftRules(host).matchAll(OWN_TABLE)].map(([text, port]) => {
    const count = COUNT_COMMENT.exec(text)?.[1];
    const sysctls: Sysctls = [...text.matchAll(SYSCTL_COMMENT)].map(
      ([, device = '', name = '', value = '']) => [`${decodeURIComponent(device)}/${name}`, value],
    );
    const saved = count === undefined ? undefined : { natRuleCount: Number(count), sysctls };
    return { port: Number(port), saved };
  });
}

/** The chain has no hook, so no packet reaches its rules. */
function saveCommands(table: string, { natRuleCount, sysctls }: Saved): string[] {
  const comments = [
    `forwarding was off, with ${natRuleCount} other NAT rules`,
    // An interface's name may contain a quote.
    ...sysctls.map(([path, value]) => `${path.replace(/^[^/]+/, encodeURIComponent)} was ${value}`),
  ];
  return [
    `add table ip ${table}`,
    `add chain ip ${table} saved`,
    ...comments.map((comment) => `add rule ip ${table} saved return comment "${comment}"`),
  ];
}

/** Adds the table before deleting it, so that the commands succeed even if it does not exist. */
const deleteCommands = (table: string): string => `add table ip ${table}; delete table ip ${table}`;

function undo(host: ServeHost, { port, saved }: OwnTable, warn: Warn): void {
  const tables = ownTables(host);
  // Any other `serve` has copied what was saved, so only the last to stop restores forwarding.
  if (saved && tables.every((table) => table.port === port)) {
    const problem =
      otherNatRules(host).length > saved.natRuleCount
        ? "IP forwarding is left on: NAT rules that were added later, such as Docker's, may need it"
        : turnForwardingOff(host, saved.sysctls);
    if (problem) warn('nat', problem);
  }
  if (!tables.some((table) => table.port === port)) return;
  const failure = tryNft(host, deleteCommands(`holdline_${port}`));
  if (failure) throw failure;
}

/**
 * Removes the tables that crashed `serve` processes left behind, and restores forwarding. A table
 * is stale if its UDP port is not bound, or if this process has since bound it as `ownPort`.
 */
export function removeStaleRouting(host: ServeHost, ownPort: number, warn: Warn): void {
  const inUse = host.read('/proc/net/udp')?.match(/(?<=^ *\d+: \w{8}:)\w{4}/gm) ?? [];
  for (const table of ownTables(host)) {
    if (table.port !== ownPort && inUse.some((port) => parseInt(port, 16) === table.port)) continue;
    undo(host, table, warn);
    warn('nat', `removed the table holdline_${table.port}, which an earlier serve had left`);
  }
}

/** The forwarding setting and the nftables table of one running `serve`. */
export class Routing {
  private table: OwnTable | undefined;

  /** `natRange` has the addresses to masquerade. It is undefined for `--lan`. */
  constructor(
    private readonly host: ServeHost,
    private readonly port: number,
    private readonly natRange: string | undefined,
  ) {}

  /**
   * Creates or replaces the table, and turns forwarding on. Safe to call again, which is needed
   * because restarting a firewall deletes all tables.
   */
  apply(): void {
    const { host, port, natRange } = this;
    const isOff = forwardingIsOff(host);
    const saved = isOff
      ? { natRuleCount: otherNatRules(host).length, sysctls: saveSysctls(host) }
      : (this.table ?? ownTables(host).find((other) => other.saved))?.saved;
    const name = `holdline_${port}`;
    const commands = [
      ...(natRange ? [natCommands(name, natRange)] : []),
      ...(saved ? saveCommands(name, saved) : []),
    ];
    const failure =
      commands.length > 0 && tryNft(host, [deleteCommands(name), ...commands].join('; '));
    if (failure && natRange) throw failure;
    const problem = isOff ? turnForwardingOn(host) : undefined;
    this.table = { port, saved: problem ? undefined : saved };
    if (!problem) return;
    throw new Failure(
      `${natRange ? '--nat' : '--lan'} cannot turn on IP forwarding: ${problem}; under systemd, use ` +
        'the unit of this release, and give a container "--sysctl net.ipv4.ip_forward=1"',
    );
  }

  remove(warn: Warn): void {
    if (this.table) undo(this.host, this.table, warn);
  }
}
