/** Merges the settings of `lns`. Flags override the config file, which overrides the defaults. */
import { isIP } from 'node:net';
import { UsageError, withErrorLocation } from '../core/errors.js';
import { isLoopback } from '../io/address.js';
import { checkPlaceholders } from '../lns/program.js';
import { hostsFromConfig, readLnsConfig } from './config-file.js';
import { LNS_OPTIONS } from './lns-options.js';
import { defaultsOf, readValues, type Inputs, type Values } from './option.js';
import { rereadable } from './reread.js';
import { readWebToken } from './web.js';

export type LnsInputs = Inputs<typeof LNS_OPTIONS> & {
  /** The path of a TOML config file. */
  config?: string | undefined;
};

export type LnsValues = Values<typeof LNS_OPTIONS>;

export interface LnsSettings {
  values: LnsValues;
  secret: Buffer | undefined;
  webToken: string | undefined;
  /** The hosts to listen on that come from the config file and not from a flag. */
  configuredListenHosts: string[];
  /** Reads the config and secret files again, and applies the same flags. */
  reread(): this;
}

export function resolveLnsSettings({ config: file, ...inputs }: LnsInputs): LnsSettings {
  const flags = readValues(LNS_OPTIONS, inputs);
  return rereadable(file, (secrets) => {
    const config = file === undefined ? {} : readLnsConfig(file);
    const values = { ...defaultsOf(LNS_OPTIONS), ...config, ...flags };
    const secret = secrets.readTunnelSecret(values);
    withErrorLocation(flags.exec ? '--exec' : `${file ?? ''}: exec`, () =>
      checkPlaceholders(values.exec ?? [], values.pool !== undefined),
    );
    if (values.exec && values.askLogin) {
      throw new UsageError(
        'ask-login is for the built-in PPP; remove it, and have the program of exec ask',
      );
    }
    const configuredListenHosts = hostsFromConfig(['listen', 'metrics', 'web'], config, flags);
    return {
      values,
      secret,
      webToken: readWebToken(values, secrets),
      configuredListenHosts,
    };
  });
}

/**
 * Throws if `host` is not on loopback and the LNS has neither a secret nor an allow list. Only an
 * IP address can be checked, so startup calls this function after it has resolved a host name.
 */
export function checkAccessControl({ secret, values }: LnsSettings, host: string): void {
  if (!isIP(host) || isLoopback(host) || secret || values.allow.length > 0) return;
  throw new UsageError(
    `anyone could connect to an LNS on ${host}; add --secret-file or --allow, or listen on 127.0.0.1`,
  );
}
