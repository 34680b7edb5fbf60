import type { Command } from 'commander';
import { stringify } from 'smol-toml';
import { formatAddress } from '../../core/network.js';
import { expandGlob, isGlob } from '../../io/devices.js';
import { jsonLine } from '../../observe/log-line.js';
import { output } from '../foreground.js';
import { CONFIG_VERSION } from '../../settings/config-file.js';
import { showValues } from '../../settings/option.js';
import { LINE_KEYS } from '../../settings/line-options.js';
import { BRIDGE_OPTIONS, LNS_KEYS } from '../../settings/run-options.js';
import { resolveSettings, type RunInputs, type RunSettings } from '../../settings/run-settings.js';
import { withRunArguments } from './run.js';

/** In the shape of a config file. A glob is followed by what it matches now. */
function effectiveConfig(settings: RunSettings) {
  const devices = settings.devices.flatMap((device) =>
    isGlob(device) ? [device, ...expandGlob(device)] : device,
  );
  return {
    version: CONFIG_VERSION,
    ...showValues(BRIDGE_OPTIONS, settings.values),
    lns: settings.lns.map((lns) =>
      showValues(LNS_KEYS, { ...lns, address: formatAddress(lns.address) }),
    ),
    line: [...new Set(devices)].map((device) => {
      const values = settings.lineValues(device);
      const { name, ...unnamed } = showValues(LINE_KEYS, values);
      return values.name === undefined ? unnamed : { name, ...unnamed };
    }),
  };
}

export function addCheck(program: Command): void {
  withRunArguments(program.command('check'))
    .description('check a config and print the settings that run would use, without secrets')
    .addHelpText('after', '\nExample:\n  holdline check --config /etc/holdline/holdline.toml')
    .action((devices: string[], flags: RunInputs) => {
      const config = effectiveConfig(resolveSettings({ ...flags, devices }));
      output.line(flags.json ? jsonLine(config) : stringify(config).trimEnd());
    });
}
