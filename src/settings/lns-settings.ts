/** Lays the defaults, the config file and the flags of `lns` over one another. The flags win. */
import { isIP } from 'node:net';
import { UsageError, within } from '../core/errors.js';
import { isLoopback } from '../io/address.js';
import { checkPlaceholders } from '../lns/program.js';
import { hostsFromConfig, readLnsConfig } from './config-file.js';
import { LNS_OPTIONS } from './lns-options.js';
import { defaultsOf, readValues, type Inputs, type Values } from './option.js';
import { rereadable } from './reread.js';
import { readWebToken } from './web.js';

export type LnsInputs = Inputs<typeof LNS_OPTIONS> & {
  /** A TOML file. */
  config?: string | undefined;
};

export type LnsValues = Values<typeof LNS_OPTIONS>;

export interface LnsSettings {
  values: LnsValues;
  secret: Buffer | undefined;
  webToken: string | undefined;
  /** The hosts that the config file, and no flag, says to listen on. */
  localNames: string[];
  /** The same flags over what the files say now. */
  reread(): this;
}

export function resolveLnsSettings({ config: file, ...inputs }: LnsInputs): LnsSettings {
  const flags = readValues(LNS_OPTIONS, inputs);
  return rereadable(file, (secrets) => {
    const config = file === undefined ? {} : readLnsConfig(file);
    const values = { ...defaultsOf(LNS_OPTIONS), ...config, ...flags };
    const secret = secrets.get(values);
    within(flags.exec ? '--exec' : `${file ?? ''}: exec`, () =>
      checkPlaceholders(values.exec ?? [], values.pool !== undefined),
    );
    const localNames = hostsFromConfig(['listen', 'metrics', 'web'], config, flags);
    return { values, secret, webToken: readWebToken(values, secrets), localNames };
  });
}

/** Only an IP address can be judged, so a start asks again once it has looked a name up. */
export function checkGuarded({ secret, values }: LnsSettings, host: string): void {
  if (!isIP(host) || isLoopback(host) || secret || values.allow.length > 0) return;
  throw new UsageError(
    `anyone could call an LNS on ${host}; add --secret-file or --allow, or listen on 127.0.0.1`,
  );
}
