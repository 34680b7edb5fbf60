/**
 * Warns about forwarding, NAT and firewall settings that would keep callers from reaching other
 * hosts. Changes nothing on the machine.
 */
import { parsePool } from '../address-pool.js';
import { rangesOverlap, parseRange, type Ipv4Range } from '../ipv4.js';
import { firewallWarnings } from './firewall/firewall.js';
import type { ServeHost, Warn } from './host.js';
import { forwardingIsOff } from './ip-forward.js';
import { natCommands, otherNatRules } from './nat.js';
import type { ServePlan } from './plan.js';

/** These patterns match both nft and iptables-save syntax. They skip negated matches. */
const SOURCE_MATCH = /(?:ip saddr|(?<!! )(?:-s|--src-range)) (\{[^}]*\}|\d\S+)/;
const INPUT_INTERFACE = /(?:iifname|(?<!! )-i) "?([a-z]\w*)/;
/** Matches special-purpose rules, such as those for a published port, a VPN's packets or IPv6. */
const SPECIAL_PURPOSE =
  /\bmark\b|\bdport\b|ip daddr \d|(?<!! )-d |addrtype|\bfib\b|\bip6\b|\bxt match\b/;

/** Whether the rule's source addresses overlap the pool. Undefined if it has no source match. */
const sourceOverlapsPool = (rule: string, pool: Ipv4Range): boolean | undefined =>
  SOURCE_MATCH.exec(rule)?.[1]
    ?.match(/\d[\d./-]+/g)
    ?.some((text) => rangesOverlap(parseRange(text), pool));

/**
 * Guesses, from the rule's text alone, whether the rule applies to callers. This keeps Docker's NAT
 * rules from being mistaken for NAT for the pool.
 */
function mayApplyToPool(rule: string, pool: Ipv4Range): boolean {
  if (SPECIAL_PURPOSE.test(rule) || INPUT_INTERFACE.exec(rule)?.[1]?.startsWith('ppp') === false) {
    return false;
  }
  return sourceOverlapsPool(rule, pool) ?? true;
}

function masqueradeCommand(host: ServeHost, callers: string): string {
  return host.find('iptables') && !host.find('nft')
    ? `iptables -t nat -A POSTROUTING -m iprange --src-range ${callers} ! --dst-range ${callers} -j MASQUERADE`
    : `nft '${natCommands('holdline', callers)}'`;
}

/** Warns if callers need forwarding or NAT that neither `--nat` nor `--lan` provides. */
function checkRouting(host: ServeHost, { callers, lanDevice }: ServePlan, warn: Warn): void {
  const isOff = 'IP forwarding is off, so callers reach only this machine';
  const turnOn = 'sysctl -w net.ipv4.ip_forward=1';
  const hint = 'add --nat, or run as root';
  if (lanDevice) {
    if (forwardingIsOff(host)) {
      warn('forwarding-off', `${isOff}; add --lan, or run as root: ${turnOn}`);
    }
  } else if (forwardingIsOff(host)) {
    warn(
      'forwarding-off',
      `${isOff}; for forwarding and NAT, ${hint}: ${turnOn} && ${masqueradeCommand(host, callers)}`,
    );
  } else if (!otherNatRules(host).some((rule) => mayApplyToPool(rule, parsePool(callers)))) {
    warn(
      'no-nat',
      `IP forwarding is on, but no NAT rule was found for ${callers}, so callers get no answers ` +
        `unless your router has a route to them; ${hint}: ${masqueradeCommand(host, callers)}`,
    );
  }
}

export function checkForwarding(host: ServeHost, plan: ServePlan, warn: Warn): void {
  if (!plan.nat && !plan.lan) checkRouting(host, plan, warn);
  for (const message of firewallWarnings(host, plan)) warn('firewall', message);
}
