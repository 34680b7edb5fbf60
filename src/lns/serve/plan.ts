/** Combines the user's options with the state of the machine into the settings of `serve`. */
import { parsePool } from '../address-pool.js';
import { formatIpv4, type Ipv4Range } from '../ipv4.js';
import type { ServeHost, Warn } from './host.js';
import { checkLogins, warnAboutLogins } from './logins.js';
import { checkNat } from './nat.js';
import { chooseAddresses, findDnsServers, type ServeAddresses } from './network.js';
import { PppdOptions } from './pppd-options.js';
import {
  allowsXoff,
  needsCcp,
  checkOptions,
  findPppd,
  pppdCommand,
  type PppdSettings,
} from './pppd.js';
import { PppdSecrets, SERVER_NAME } from './secrets.js';

export interface PlanOptions {
  pool: Ipv4Range | undefined;
  dns: readonly string[];
  auth: boolean;
  anyLogin: boolean;
  ccp: boolean;
  nat: boolean;
  extraOptions: readonly string[];
}

export interface ServePlan extends PppdSettings, ServeAddresses {
  anyLogin: boolean;
  nat: boolean;
}

/**
 * Chooses defaults for the options that the user did not set, and throws if no call could succeed.
 * Changes nothing on the machine. On a reload, `running` is the current plan, whose addresses and
 * NAT setting are kept.
 */
export function planServing(
  host: ServeHost,
  requested: PlanOptions,
  warn: Warn,
  running?: ServePlan,
): ServePlan {
  const { pool, anyLogin, extraOptions } = requested;
  const path = findPppd(host);
  const options = new PppdOptions(host, extraOptions);
  const secrets = requested.auth && !anyLogin ? new PppdSecrets(host, options) : undefined;
  if (secrets) {
    checkLogins(secrets);
    warnAboutLogins(host, secrets, warn);
  }
  const dns = requested.dns.length > 0 ? requested.dns : findDnsServers(host, warn);
  const { localAddress, callers, onLan } = running ?? chooseAddresses(host, { pool, dns }, warn);
  const ccp = requested.ccp || needsCcp(options);
  const plan = {
    ...{ path, dns, anyLogin, extraOptions, localAddress, callers, onLan },
    auth: secrets !== undefined,
    serverName: secrets?.serverName ?? SERVER_NAME,
    checksAccounts: secrets?.checksAccounts ?? false,
    ccp,
    flowControl: ccp && allowsXoff(options),
    nat: (running ?? requested).nat,
  };
  checkOptions(host, pppdCommand(plan, formatIpv4(parsePool(callers)[0])));
  if (plan.nat) checkNat(host, callers);
  return plan;
}

/**
 * Reads the secrets files again. pppd reads them for every call, so a cached copy could differ from
 * what pppd uses.
 */
export const readCurrentSecrets = (host: ServeHost, plan: ServePlan): PppdSecrets | undefined =>
  plan.auth
    ? new PppdSecrets(host, new PppdOptions(host, plan.extraOptions), plan.serverName)
    : undefined;
