/** Combines the user's options with the state of the machine into the settings of `serve`. */
import { Failure, UsageError } from '../../core/errors.js';
import { parsePool } from '../address-pool.js';
import { formatIpv4, type Ipv4Range } from '../ipv4.js';
import type { ServeHost, Warn } from './host.js';
import { checkLanPool } from './lan.js';
import { checkLogins, warnAboutLogins, warnAboutPrompt } from './logins.js';
import { checkNat } from './nat.js';
import { chooseAddresses, findDnsServers, type ServeAddresses } from './network.js';
import { PppdOptions } from './pppd-options.js';
// prettier-ignore
import {
  allowsXoff, checkOptions, findPppd, needsCcp, pppdCommand, type PppdSettings,
} from './pppd.js';
import type { Prompts } from './prompt/prompt-dialog.js';
import { PppdSecrets, SERVER_NAME } from './secrets.js';
import { describeUnsafeOptions } from './unsafe-options.js';

export interface PlanOptions {
  pool: Ipv4Range | undefined;
  dns: readonly string[];
  auth: boolean;
  anyLogin: boolean;
  ccp: boolean;
  nat: boolean;
  lan: boolean;
  loginPrompt: boolean;
  prompts: Prompts;
  extraOptions: readonly string[];
}

export interface ServePlan extends PppdSettings, ServeAddresses {
  anyLogin: boolean;
  nat: boolean;
  loginPrompt: boolean;
  prompts: Prompts;
}

type Network = ServeAddresses & Pick<ServePlan, 'nat' | 'lan'>;

function planNetwork(
  host: ServeHost,
  { pool, nat, lan }: PlanOptions,
  dns: readonly string[],
  warn: Warn,
): Network {
  if (lan && nat) {
    throw new UsageError('--lan puts callers on the LAN without NAT; give either --lan or --nat');
  }
  if (lan) checkLanPool(host, pool, dns);
  const addresses = chooseAddresses(host, { pool, dns });
  const { callers, lanDevice } = addresses;
  if (lanDevice && !lan) {
    warn(
      'pool',
      `${callers} is part of a network on ${lanDevice}; to put callers on that network, use --lan, or else choose another --pool`,
    );
  }
  return { ...addresses, nat, lan };
}

/** Returns a number that `allow-number` accepts, because pppd checks it even in a dry run. */
const allowedNumber = (options: PppdOptions): string =>
  options.find('allow-number')?.argument?.replace(/\*$/, '') ?? '';

/**
 * Chooses defaults for the options that the user did not set, and throws if no call could succeed.
 * Changes nothing on the machine. On a reload, `running` is the current plan, whose addresses,
 * `nat` and `lan` are kept.
 */
export function planServing(
  host: ServeHost,
  requested: PlanOptions,
  warn: Warn,
  running?: ServePlan,
): ServePlan {
  const { anyLogin, loginPrompt, prompts, extraOptions } = requested;
  const path = findPppd(host);
  const options = new PppdOptions(host, extraOptions);
  const auth = requested.auth && !anyLogin;
  const unsafe = describeUnsafeOptions(options, {
    auth,
    loginPrompt,
    lan: (running ?? requested).lan,
  });
  if (unsafe) throw new Failure(unsafe);
  const secrets = auth ? new PppdSecrets(host, options) : undefined;
  if (secrets) {
    checkLogins(secrets);
    warnAboutLogins(host, secrets, warn);
    if (loginPrompt) warnAboutPrompt(secrets, warn);
  }
  const dns = requested.dns.length > 0 ? requested.dns : findDnsServers(host, options, warn);
  const { localAddress, callers, lanDevice, nat, lan } =
    running ?? planNetwork(host, requested, dns, warn);
  const noCcp = requested.ccp && options.find('noccp', '-ccp');
  if (noCcp) {
    warn('pppd-options', `${noCcp.source}: ${noCcp.name} cancels --ccp; remove one of them`);
  }
  const ccp = requested.ccp || needsCcp(options);
  const plan = {
    ...{ path, dns, auth, anyLogin, loginPrompt, prompts, extraOptions },
    ...{ localAddress, callers, lanDevice, nat, lan },
    serverName: secrets?.serverName ?? SERVER_NAME,
    checksAccounts: secrets?.checksAccounts ?? false,
    ccp,
    flowControl: ccp && allowsXoff(options),
  };
  const address = formatIpv4(parsePool(callers)[0]);
  checkOptions(host, pppdCommand(plan, { options, address, remoteNumber: allowedNumber(options) }));
  if (nat) checkNat(host, callers);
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
