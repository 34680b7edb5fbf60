/**
 * Warns about forwarding, NAT and firewall settings that would keep callers from reaching other
 * hosts. Changes nothing on the machine.
 */
import { parsePool } from '../address-pool.js';
import { overlap, readRange, type Range } from '../ipv4.js';
import type { Host, Warn } from './host.js';
import { forwardingIsOff, isNatRule, natCommands, otherRules } from './nat.js';
import type { Plan } from './plan.js';

/** These patterns match both nft and iptables-save syntax. They skip negated matches. */
const SOURCES = /(?:ip saddr|(?<!! )(?:-s|--src-range)) (\{[^}]*\}|\d\S+)/;
const INTERFACE = /(?:iifname|(?<!! )-i) "?([a-z]\w*)/;
/** Matches special-purpose rules, such as those for a published port, a VPN's packets or IPv6. */
const SPECIAL = /\bmark\b|\bdport\b|ip daddr \d|(?<!! )-d |addrtype|\bfib\b|\bip6\b|\bxt match\b/;
const DROPS_FORWARDED = /hook forward .*policy drop|^:FORWARD DROP/;

/** Whether the rule's source addresses overlap the pool. Undefined if it has no source match. */
const isFrom = (rule: string, pool: Range): boolean | undefined =>
  SOURCES.exec(rule)?.[1]
    ?.match(/\d[\d./-]+/g)
    ?.some((text) => overlap(readRange(text), pool));

/**
 * Guesses, from the rule's text alone, whether the rule applies to callers. This keeps Docker's NAT
 * rules from being mistaken for NAT for the pool.
 */
function mayCover(rule: string, pool: Range): boolean {
  if (SPECIAL.test(rule) || INTERFACE.exec(rule)?.[1]?.startsWith('ppp') === false) return false;
  return isFrom(rule, pool) ?? true;
}

function commandFor(host: Host, callers: string): string {
  return host.find('iptables') && !host.find('nft')
    ? `iptables -t nat -A POSTROUTING -m iprange --src-range ${callers} ! --dst-range ${callers} -j MASQUERADE`
    : `nft '${natCommands('holdline', callers)}'`;
}

export function checkForwarding(host: Host, { callers, nat, onLan }: Plan, warn: Warn): void {
  const pool = parsePool(callers);
  const rules = otherRules(host);
  const cure = 'add --nat, or run as root';
  if (!nat && forwardingIsOff(host)) {
    warn(
      'forwarding-off',
      `IP forwarding is off, so callers reach only this machine; for forwarding and NAT, ${cure}: ` +
        `sysctl -w net.ipv4.ip_forward=1 && ${commandFor(host, callers)}`,
    );
  } else if (!nat && !onLan && !rules.some((rule) => isNatRule(rule) && mayCover(rule, pool))) {
    warn(
      'no-nat',
      `IP forwarding is on, but no NAT rule was found for ${callers}, so callers get no answers ` +
        `unless your router has a route to them; ${cure}: ${commandFor(host, callers)}`,
    );
  }
  const isForCallers = (rule: string) =>
    !isNatRule(rule) && (/\bppp/.test(rule) || isFrom(rule, pool));
  if (rules.some((rule) => DROPS_FORWARDED.test(rule)) && !rules.some(isForCallers)) {
    warn(
      'firewall',
      'a firewall drops forwarded packets, and has no rule for the callers; let the ppp interfaces ' +
        'through, as with: iptables -I FORWARD -i ppp+ -j ACCEPT && iptables -I FORWARD -o ppp+ ' +
        '-m conntrack --ctstate ESTABLISHED,RELATED -j ACCEPT',
    );
  }
}
