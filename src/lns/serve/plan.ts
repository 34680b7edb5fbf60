/** Combines the user's options with the state of the machine into the settings of `serve`. */
import { parsePool } from '../address-pool.js';
import { toText, type Range } from '../ipv4.js';
import type { Host, Warn } from './host.js';
import { checkLogins, warnOfLogins } from './logins.js';
import { checkNat } from './nat.js';
import { chooseAddresses, hostDns, type Addresses } from './network.js';
import { PppdOptions } from './pppd-options.js';
import { asksForCcp, checkOptions, findPppd, pppdCommand, type PppdSettings } from './pppd.js';
import { Secrets, SERVER_NAME } from './secrets.js';

export interface Wishes {
  pool: Range | undefined;
  dns: readonly string[];
  auth: boolean;
  anyLogin: boolean;
  ccp: boolean;
  nat: boolean;
  extraOptions: readonly string[];
}

export interface Plan extends PppdSettings, Addresses {
  anyLogin: boolean;
  nat: boolean;
}

/**
 * Chooses defaults for the options that the user did not set, and throws if no call could succeed.
 * Changes nothing on the machine. On a reload, `running` is the current plan, whose addresses and
 * NAT setting are kept.
 */
export function planServing(host: Host, wishes: Wishes, warn: Warn, running?: Plan): Plan {
  const { pool, anyLogin, extraOptions } = wishes;
  const path = findPppd(host);
  const options = new PppdOptions(host, extraOptions);
  const secrets = wishes.auth && !anyLogin ? new Secrets(host, options) : undefined;
  if (secrets) {
    checkLogins(secrets);
    warnOfLogins(host, secrets, warn);
  }
  const dns = wishes.dns.length > 0 ? wishes.dns : hostDns(host, warn);
  const { own, callers, onLan } = running ?? chooseAddresses(host, { pool, dns }, warn);
  const plan = {
    ...{ path, dns, anyLogin, extraOptions, own, callers, onLan },
    auth: secrets !== undefined,
    serverName: secrets?.serverName ?? SERVER_NAME,
    checksAccounts: secrets?.checksAccounts ?? false,
    ccp: wishes.ccp || asksForCcp(options),
    nat: (running ?? wishes).nat,
  };
  checkOptions(host, pppdCommand(plan, toText(parsePool(callers)[0])));
  if (plan.nat) checkNat(host, callers);
  return plan;
}

/**
 * Reads the secrets files again. pppd reads them for every call, so a cached copy could differ from
 * what pppd uses.
 */
export const secretsNow = (host: Host, plan: Plan): Secrets | undefined =>
  plan.auth
    ? new Secrets(host, new PppdOptions(host, plan.extraOptions), plan.serverName)
    : undefined;
