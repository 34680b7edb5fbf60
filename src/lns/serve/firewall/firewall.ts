/**
 * Finds each firewall that would drop callers' packets, and builds the commands that let them
 * through. An accept in one nftables table cannot overrule a drop in another, so each fix changes
 * the table that drops, with the program that owns it.
 */
import { parsePool } from '../../address-pool.js';
import { cidrBlocksOf, formatIpv4, parseIpv4 } from '../../ipv4.js';
import { programOutput, type ServeHost } from '../host.js';
import { uplinkDevice } from '../network.js';
import type { ServePlan } from '../plan.js';
import { parseIptablesSave } from './iptables-save.js';
import { parseNftJson } from './nft-json.js';
import { droppingChains, type Packet, type Table } from './ruleset.js';

/** Stands for any host on the Internet (RFC 5737). */
const REMOTE_HOST = parseIpv4('198.51.100.1');

type Callers = Pick<ServePlan, 'callers' | 'lanDevice' | 'lan'>;

function readTables(host: ServeHost): Table[] {
  const saved = programOutput(host, 'iptables-save');
  const iptables = parseIptablesSave(saved, 'iptables');
  // Where iptables uses nf_tables, nft lists the same tables, and the old kernel interface may have
  // rules of its own. Where it does not, nft shows the tables that iptables-nft has made.
  const isLegacy = saved !== '' && !saved.includes('(nf_tables)');
  const legacy = isLegacy ? '' : programOutput(host, 'iptables-legacy-save');
  const nft = parseNftJson(programOutput(host, 'nft', '--json', 'list', 'ruleset')).map((table) => {
    // iptables does not list a chain that nft has added to one of its tables.
    const listed = isLegacy ? undefined : iptables.find(({ name }) => table.name === `ip ${name}`);
    const forwardChains = table.forwardChains.filter(({ name }) => !listed?.chains.has(name));
    return { ...table, forwardChains };
  });
  return [...iptables, ...parseIptablesSave(legacy, 'iptables-legacy'), ...nft];
}

/** A caller's first packet, and the one that comes back. With `--lan`, others may also call it. */
function examplePackets(host: ServeHost, { callers, lanDevice, lan }: Callers): Packet[] {
  const [caller] = parsePool(callers);
  const uplink = lanDevice ?? uplinkDevice(host) ?? '';
  const ppp = uplink === 'ppp0' ? 'ppp1' : 'ppp0';
  const state = lan ? 'new' : 'established';
  return [
    { input: ppp, output: uplink, source: caller, destination: REMOTE_HOST, state: 'new' },
    { input: uplink, output: ppp, source: REMOTE_HOST, destination: caller, state },
  ];
}

// Each fix names the pool as well as the interfaces, because the uplink may be a ppp interface too.

function nftFix({ name }: Table, chains: string[], { callers, lan }: Callers): string {
  const rules = chains.flatMap((chain) => [
    `${chain} iifname "ppp*" ip saddr ${callers}`,
    `${chain} oifname "ppp*" ip daddr ${callers}${lan ? '' : ' ct state established,related'}`,
  ]);
  return `nft '${rules.map((rule) => `insert rule ${name} ${rule} accept`).join('; ')}'`;
}

function iptablesFix({ program, name }: Table, { callers, lan }: Callers): string {
  const insert = `${program}${name === 'filter' ? '' : ` -t ${name}`} -I FORWARD`;
  // iptables wants two addresses, even for a pool of one.
  const range = parsePool(callers).map(formatIpv4).join('-');
  const replies = lan ? '' : ' -m conntrack --ctstate ESTABLISHED,RELATED';
  return (
    `${insert} -i ppp+ -m iprange --src-range ${range} -j ACCEPT && ` +
    `${insert} -o ppp+ -m iprange --dst-range ${range}${replies} -j ACCEPT`
  );
}

/** ufw and firewalld take no ranges. Off the LAN, one block that holds the pool is short and safe. */
const blocksOf = ({ callers, lanDevice }: Callers): string[] =>
  cidrBlocksOf(parsePool(callers), lanDevice ? 'exact' : 'enclosing');

function ufwFix(plan: Callers): string {
  const rules = blocksOf(plan).flatMap((block) => [
    `in on ppp+ from ${block}`,
    ...(plan.lan ? [`out on ppp+ to ${block}`] : []),
  ]);
  return rules.map((rule) => `ufw route allow ${rule}`).join(' && ');
}

/** This uses a policy, because the zone `trusted` would also open all of this machine's ports. */
function firewalldFix({ chains }: Table, plan: Callers): string {
  const rules = blocksOf(plan).flatMap((block) =>
    (plan.lan ? ['source', 'destination'] : ['source']).map(
      (end) => `--add-rich-rule 'rule family=ipv4 ${end} address=${block} accept'`,
    ),
  );
  const policy = '--permanent --policy holdline';
  const create = [
    '--permanent --new-policy holdline',
    `${policy} --add-ingress-zone ANY`,
    `${policy} --add-egress-zone ANY`,
  ];
  const hasPolicy = [...chains.keys()].some((chain) => /FWD_(?:policy_)?holdline$/.test(chain));
  return [...(hasPolicy ? [] : create), `${policy} ${rules.join(' ')}`, '--reload']
    .map((words) => `firewall-cmd ${words}`)
    .join(' && ');
}

function describeFix(table: Table, chains: string[], plan: Callers): [owner: string, fix: string] {
  if (table.name === 'inet firewalld') return ['firewalld', firewalldFix(table, plan)];
  if (table.program === 'nft') {
    return [`the nftables table ${table.name}`, nftFix(table, chains, plan)];
  }
  if (table.chains.has('FORWARD_ZONES')) return ['firewalld', firewalldFix(table, plan)];
  if (table.chains.has('ufw-user-forward')) return ['ufw', ufwFix(plan)];
  return [table.program, iptablesFix(table, plan)];
}

/** Returns a warning for each firewall that would drop callers' packets. It ends with the fix. */
export function firewallWarnings(host: ServeHost, plan: Callers): string[] {
  const packets = examplePackets(host, plan);
  return readTables(host).flatMap((table) => {
    const chains = droppingChains(table, packets);
    if (chains.length === 0) return [];
    const [owner, fix] = describeFix(table, chains, plan);
    return `a firewall drops the packets that are forwarded for callers; to let them through ${owner}, run as root: ${fix}`;
  });
}
