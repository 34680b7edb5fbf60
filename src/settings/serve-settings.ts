/** The settings of `serve`. Its tunnel is inside the process, so nothing of tunnels is read. */
import { UsageError } from '../core/errors.js';
import { splitCommand } from '../io/child.js';
import { thisHost } from '../io/host.js';
import type { UpstreamSettings } from '../lac/upstream-settings.js';
import type { Host } from '../lns/serve/host.js';
import { MAX_DNS_SERVERS } from '../lns/serve/network.js';
import { planServing, type Plan } from '../lns/serve/plan.js';
import { readConfig } from './config-file.js';
import { defaultsOf, readValues, type Inputs } from './option.js';
import { rereadable } from './reread.js';
import { layOver, type RunSettings, type Sources } from './run-settings.js';
import { PPP_OPTIONS, SERVE_OPTIONS, withoutTunnels } from './serve-options.js';

export const ANY_LOOPBACK_PORT = { host: '127.0.0.1', port: 0 };

export type ServeInputs = Inputs<typeof SERVE_OPTIONS> & Sources;

export interface ServeSettings {
  /** With no LNS yet. */
  bridge: RunSettings;
  plan: Plan;
  /** What the checks found, to be reported once there is an event stream. */
  warnings: { code: string; message: string }[];
}

/** Mistakes in the input come first, and then what the machine lacks. */
export function resolveServeSettings(
  { devices, config: file, ...inputs }: ServeInputs,
  host: Host = thisHost(),
): ServeSettings {
  const given = { ...defaultsOf(PPP_OPTIONS), ...readValues(SERVE_OPTIONS, inputs) };
  const { pool, dns, auth, pppdOption, ...flags } = given;
  if (dns.length > MAX_DNS_SERVERS) {
    throw new UsageError(`--dns: PPP has room for ${MAX_DNS_SERVERS} servers; leave out the rest`);
  }
  const bridge = rereadable(file, () => {
    const { values, lines } = readConfig(file);
    const config = { values: withoutTunnels(values), lines: lines.map(withoutTunnels) };
    const laid = layOver(config, { ...flags, bind: ANY_LOOPBACK_PORT }, { devices, config: file });
    return { ...laid, lns: [], lnsConfigured: false };
  });
  const warnings: ServeSettings['warnings'] = [];
  const wishes = { pool, dns, auth, extraOptions: pppdOption.flatMap(splitCommand) };
  const plan = planServing(host, wishes, (code, message) => warnings.push({ code, message }));
  return { bridge, plan, warnings };
}

export const withOwnLns = (settings: RunSettings, lns: UpstreamSettings): RunSettings => ({
  ...settings,
  lns: [lns],
  reread: () => withOwnLns(settings.reread(), lns),
});
