/**
 * A model of a packet filter, in which one example packet can be followed to its verdict. A rule with
 * a condition that the model lacks, such as a port, is taken not to match.
 */

export interface Packet {
  input: string;
  output: string;
  source: number;
  destination: number;
  /** The connection's state, in lower case. */
  state: 'new' | 'established';
}

export type Verdict = 'accept' | 'drop' | 'return' | { chain: string; returns: boolean };

/** Returns undefined if the packet goes on to the next rule. */
export type Rule = (packet: Packet) => Verdict | undefined;

export interface Table {
  /** `nft`, or the iptables program that changes this table. */
  program: string;
  /** For nft, this has the family too, as in `inet filter`. */
  name: string;
  chains: Map<string, Rule[]>;
  /** The chains that forwarded packets enter. Each one of them must let a packet through. */
  forwardChains: { name: string; dropsByDefault: boolean }[];
}

/** The kernel's own limit for nested jumps. */
const MAX_DEPTH = 16;

/** Matches an interface's name against a pattern that may end in the wildcard character. */
export const matchesInterface = (name: string, pattern: string, wildcard: string): boolean =>
  pattern.endsWith(wildcard) ? name.startsWith(pattern.slice(0, -1)) : name === pattern;

function follow(table: Table, chain: string, packet: Packet, depth: number): Verdict {
  for (const rule of depth < MAX_DEPTH ? (table.chains.get(chain) ?? []) : []) {
    const verdict = rule(packet);
    if (typeof verdict === 'string') return verdict;
    if (!verdict) continue;
    const result = follow(table, verdict.chain, packet, depth + 1);
    if (result !== 'return' || !verdict.returns) return result;
  }
  return 'return';
}

/** Returns the names of the table's forward chains that drop any of the packets. */
export const droppingChains = (table: Table, packets: Packet[]): string[] =>
  table.forwardChains
    .filter(({ name, dropsByDefault }) =>
      packets.some((packet) => {
        const verdict = follow(table, name, packet, 0);
        return verdict === 'drop' || (verdict === 'return' && dropsByDefault);
      }),
    )
    .map(({ name }) => name);
