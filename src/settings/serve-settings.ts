/**
 * Merges the settings of `serve` and checks the machine. Tunnel options in the config are ignored,
 * because the tunnel is internal to the process.
 */
import { Failure, UsageError } from '../core/errors.js';
import { splitCommand } from '../io/child.js';
import { thisHost } from '../io/host.js';
import { nonLinuxSystemName } from '../io/platform.js';
import type { LnsPeerSettings } from '../lac/lns-peer-settings.js';
import type { ServeHost, Warn } from '../lns/serve/host.js';
import { MAX_DNS_SERVERS } from '../lns/serve/network.js';
import { planServing, type ServePlan } from '../lns/serve/plan.js';
import { readConfig } from './config-file.js';
import { defaultsOf, readValues, type Inputs } from './option.js';
import { rereadable } from './reread.js';
import { mergeSettings, type RunSettings, type RunSources } from './run-settings.js';
import {
  PPP_OPTIONS,
  SERVE_OPTIONS,
  splitPpp,
  withoutTunnelKeys,
  type PppValues,
} from './serve-options.js';

export const ANY_LOOPBACK_PORT = { host: '127.0.0.1', port: 0 };

export type ServeInputs = Inputs<typeof SERVE_OPTIONS> & RunSources;

interface PlanResult {
  plan: ServePlan;
  /** The warnings from the checks. They are reported later, once the event stream exists. */
  warnings: { code: string; message: string }[];
}

export interface ServeBridgeSettings extends RunSettings {
  ppp: PppValues;
}

export interface ServeSettings extends PlanResult {
  /** The bridge's settings. Their `lns` list is empty until `withBuiltInLns` fills it. */
  bridge: ServeBridgeSettings;
  host: ServeHost;
}

export function planFor(
  host: ServeHost,
  { pppdOption, ...ppp }: PppValues,
  running?: ServePlan,
): PlanResult {
  const warnings: PlanResult['warnings'] = [];
  const options = { ...ppp, extraOptions: pppdOption.flatMap(splitCommand) };
  const warn: Warn = (code, message) => warnings.push({ code, message });
  return { plan: planServing(host, options, warn, running), warnings };
}

/** Validates the input before checking the machine, so that usage errors are reported first. */
export function resolveServeSettings(
  { devices, config: file, ...inputs }: ServeInputs,
  host: ServeHost = thisHost(),
): ServeSettings {
  const flags = splitPpp(readValues(SERVE_OPTIONS, inputs));
  const bridge = rereadable(file, (secrets) => {
    const config = readConfig(file);
    const ppp = { ...defaultsOf(PPP_OPTIONS), ...config.ppp, ...flags.ppp };
    if (ppp.dns.length > MAX_DNS_SERVERS) {
      throw new UsageError(`dns: PPP supports at most ${MAX_DNS_SERVERS} servers; remove the rest`);
    }
    const merged = mergeSettings(
      { values: withoutTunnelKeys(config.values), lines: config.lines.map(withoutTunnelKeys) },
      { ...flags.rest, bind: ANY_LOOPBACK_PORT },
      { devices, config: file },
      secrets,
    );
    return { ...merged, ppp, lns: [], lnsConfigured: false };
  });
  if (nonLinuxSystemName) {
    throw new Failure(`serve needs Linux's pppd, and this is ${nonLinuxSystemName}`);
  }
  return { bridge, host, ...planFor(host, bridge.ppp) };
}

export const withBuiltInLns = (
  settings: ServeBridgeSettings,
  lns: LnsPeerSettings,
): ServeBridgeSettings => ({
  ...settings,
  lns: [lns],
  reread: () => withBuiltInLns(settings.reread(), lns),
});
