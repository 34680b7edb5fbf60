import { parsePool } from '../address-pool.js';
import { toText, type Range } from '../ipv4.js';
import type { Host, Warn } from './host.js';
import { checkLogins } from './logins.js';
import { checkForwarding, chooseAddresses, hostDns } from './network.js';
import { checkOptions, findPppd, pppdCommand, type PppdSettings } from './pppd.js';

export interface Wishes {
  pool: Range | undefined;
  dns: readonly string[];
  auth: boolean;
  extraOptions: readonly string[];
}

export interface Plan extends PppdSettings {
  callers: string;
}

/** Fills in what the user left open, and throws if no call could work. It changes nothing. */
export function planServing(host: Host, wishes: Wishes, warn: Warn): Plan {
  const { pool, auth, extraOptions } = wishes;
  const path = findPppd(host);
  if (auth) checkLogins(host, extraOptions, warn);
  const dns = wishes.dns.length > 0 ? wishes.dns : hostDns(host, warn);
  const addresses = chooseAddresses(host, { pool, dns }, warn);
  const plan = { path, dns, auth, extraOptions, ...addresses };
  checkOptions(host, pppdCommand(plan, toText(parsePool(plan.callers)[0])));
  checkForwarding(host, addresses, warn);
  return plan;
}
