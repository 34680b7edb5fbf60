import type { Command } from 'commander';
import { stringify } from 'smol-toml';
import { formatAddress } from '../../core/network.js';
import { expandGlob, isGlob } from '../../io/devices.js';
import { isReadableByAll } from '../../io/file-checks.js';
import { jsonLine } from '../../observe/log-line.js';
import { CONFIG_VERSION, isLnsConfig } from '../../settings/config-file.js';
import { LINE_KEYS } from '../../settings/line-options.js';
import { LNS_OPTIONS } from '../../settings/lns-options.js';
import { orderWarnings } from '../../settings/lns-order.js';
import { checkGuarded, resolveLnsSettings, type LnsInputs } from '../../settings/lns-settings.js';
import { showValues } from '../../settings/option.js';
import { checkOutputs } from '../../settings/outputs.js';
import { BRIDGE_OPTIONS, LNS_KEYS } from '../../settings/run-options.js';
import { resolveSettings, type RunInputs, type RunSettings } from '../../settings/run-settings.js';
import { complain, output } from '../foreground.js';
import { withRunArguments } from './run.js';

/** In the shape of a config file. A glob is followed by what it matches now. */
function effectiveConfig(settings: RunSettings) {
  const devices = settings.devices.flatMap((device) =>
    isGlob(device) ? [device, ...expandGlob(device)] : device,
  );
  return {
    ...showValues(BRIDGE_OPTIONS, settings.values),
    lns: settings.lns.map((lns) =>
      showValues(LNS_KEYS, {
        ...lns,
        secretFile: lns.secretFile,
        address: formatAddress(lns.address),
        called: [...(lns.called ?? [])],
        calling: [...(lns.calling ?? [])],
      }),
    ),
    line: [...new Set(devices)].map((device) => {
      const values = settings.lineValues(device);
      const { name, ...unnamed } = showValues(LINE_KEYS, values);
      return values.name === undefined ? unnamed : { name, ...unnamed };
    }),
  };
}

function warnOfOpenSecrets(users: { secretFile?: string | undefined }[]): void {
  for (const file of new Set(users.flatMap(({ secretFile }) => secretFile ?? []))) {
    if (!isReadableByAll(file)) continue;
    complain(`warning: other users can read the secret file ${file}; run "chmod o-r" on it`);
  }
}

function print(keys: object, json: boolean | undefined): void {
  const config = { version: CONFIG_VERSION, ...keys };
  output.line(json ? jsonLine(config) : stringify(config).trimEnd());
}

function checkBridge(inputs: RunInputs): void {
  const settings = resolveSettings(inputs);
  warnOfOpenSecrets(settings.lns);
  for (const message of orderWarnings(settings)) complain(`warning: ${message}`);
  checkOutputs(settings.values);
  print(effectiveConfig(settings), inputs.json);
}

export function checkLns(inputs: LnsInputs): void {
  const settings = resolveLnsSettings(inputs);
  const { values } = settings;
  warnOfOpenSecrets([values]);
  checkGuarded(settings, values.listen.host);
  checkOutputs(values);
  print(showValues(LNS_OPTIONS, values), inputs.json);
}

export function addCheck(program: Command): void {
  withRunArguments(program.command('check'))
    .description('check a config of run or lns, and print the settings without secrets')
    .addHelpText('after', '\nExample:\n  holdline check --config /etc/holdline/holdline.toml')
    .action((devices: string[], flags: RunInputs) => {
      const { config } = flags;
      if (devices.length === 0 && config !== undefined && isLnsConfig(config)) checkLns(flags);
      else checkBridge({ ...flags, devices });
    });
}
