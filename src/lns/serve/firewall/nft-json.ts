/** Parses the output of `nft --json list ruleset`, whose format is in libnftables-json(5). */
import { cidrBlock, parseIpv4, rangesOverlap } from '../../ipv4.js';
import { matchesInterface, type Packet, type Rule, type Table, type Verdict } from './ruleset.js';

/** The left side of a comparison. */
interface Selector {
  meta?: { key: string };
  ct?: { key: string };
  payload?: { protocol?: string; field?: string };
}

/** The right side of a comparison. A string that starts with `@` names a set. */
type Value =
  | string
  | number
  | Value[]
  | {
      set?: Value[];
      /** An element that has more than its value, such as a counter. */
      elem?: { val: Value };
      prefix?: { addr: string; len: number };
      range?: [string, string];
    };

type MapEntry = [Value, Statement];

/** `inv` is set for the keyword `over`. */
interface Limit {
  inv?: boolean;
}

interface Statement {
  match?: { op: string; left: Selector; right: Value };
  vmap?: { key: Selector; data: string | { set?: MapEntry[] } };
  jump?: { target: string };
  goto?: { target: string };
  limit?: Limit;
  quota?: Limit;
  'ct count'?: Limit;
  /** These two apply statements, such as a limit, to each address separately. */
  set?: { stmt?: Statement[] };
  meter?: { stmt?: Statement };
}

interface Item {
  chain?: { family: string; table: string; name: string; hook?: string; policy?: string };
  rule?: { family: string; table: string; chain: string; expr: Statement[] };
  set?: { family: string; table: string; name: string; elem?: Value[] };
  map?: { family: string; table: string; name: string; elem?: MapEntry[] };
}

type NamedSets = Map<string, Value[]>;

interface NftTable extends Table {
  sets: NamedSets;
  maps: Map<string, MapEntry[]>;
}

const VERDICTS = { accept: 'accept', drop: 'drop', reject: 'drop', return: 'return' } as const;

function select({ meta, ct, payload }: Selector, packet: Packet): string | number | undefined {
  const key = meta?.key ?? (ct && `ct ${ct.key}`) ?? `${payload?.protocol} ${payload?.field}`;
  const fields: Partial<Record<string, string | number>> = {
    iif: packet.input,
    iifname: packet.input,
    oif: packet.output,
    oifname: packet.output,
    nfproto: 'ipv4',
    'ct state': packet.state,
    'ip saddr': packet.source,
    'ip daddr': packet.destination,
  };
  return fields[key];
}

function contains(value: Value, field: string | number, sets: NamedSets): boolean {
  const isInAny = (values: Value[] = []) => values.some((each) => contains(each, field, sets));
  if (Array.isArray(value)) return isInAny(value);
  if (typeof value === 'number') return false;
  if (typeof value === 'string') {
    if (value.startsWith('@')) return isInAny(sets.get(value.slice(1)));
    return typeof field === 'number'
      ? parseIpv4(value) === field
      : matchesInterface(field, value, '*');
  }
  const { set, elem, prefix, range } = value;
  if (elem) return contains(elem.val, field, sets);
  if (set || typeof field === 'string') return isInAny(set);
  const block = prefix && cidrBlock(parseIpv4(prefix.addr), prefix.len);
  return rangesOverlap([field, field], block ?? [parseIpv4(range?.[0]), parseIpv4(range?.[1])]);
}

function verdictOf(statement: Statement): Verdict | undefined {
  const { jump, goto } = statement;
  const chain = (jump ?? goto)?.target;
  if (chain !== undefined) return { chain, returns: jump !== undefined };
  return Object.entries(VERDICTS).find(([key]) => key in statement)?.[1];
}

/** Whether the statement matches only traffic above a limit. The example packet is within any. */
function needsExcess(statement: Statement): boolean {
  const { limit, quota, set, meter } = statement;
  const nested = [set?.stmt ?? meter?.stmt ?? []].flat();
  return (limit ?? quota ?? statement['ct count'])?.inv === true || nested.some(needsExcess);
}

/** Other statements, such as `counter` and `log`, do not change what happens to the packet. */
function parseRule(statements: Statement[], { sets, maps }: NftTable): Rule {
  return (packet) => {
    for (const statement of statements) {
      const { match, vmap } = statement;
      const selector = match?.left ?? vmap?.key;
      const field = selector && select(selector, packet);
      if ((selector && field === undefined) || 'xt' in statement || needsExcess(statement)) break;
      if (match && contains(match.right, field ?? '', sets) === (match.op === '!=')) break;
      const entries =
        typeof vmap?.data === 'string' ? maps.get(vmap.data.slice(1)) : vmap?.data.set;
      const mapped = entries?.find(([value]) => contains(value, field ?? '', sets))?.[1];
      const verdict = verdictOf(mapped ?? statement);
      if (verdict) return verdict;
    }
    return undefined;
  };
}

function parseItems(json: string): Item[] {
  try {
    return (JSON.parse(json) as { nftables?: Item[] }).nftables ?? [];
  } catch {
    // nft is not installed, or was built without JSON.
    return [];
  }
}

/** Returns the tables that IPv4 packets pass through. */
export function parseNftJson(json: string): Table[] {
  const tables = new Map<string, NftTable>();
  for (const { chain, rule, set, map } of parseItems(json)) {
    const { family, table: tableName } = chain ?? rule ?? set ?? map ?? {};
    if (family !== 'ip' && family !== 'inet') continue;
    const name = `${family} ${tableName}`;
    const table: NftTable = tables.get(name) ?? {
      program: 'nft',
      name,
      chains: new Map(),
      forwardChains: [],
      sets: new Map(),
      maps: new Map(),
    };
    tables.set(name, table);
    if (set) table.sets.set(set.name, set.elem ?? []);
    if (map) table.maps.set(map.name, map.elem ?? []);
    if (chain) table.chains.set(chain.name, []);
    if (chain?.hook === 'forward') {
      table.forwardChains.push({ name: chain.name, dropsByDefault: chain.policy === 'drop' });
    }
    if (rule) table.chains.get(rule.chain)?.push(parseRule(rule.expr, table));
  }
  return [...tables.values()];
}
