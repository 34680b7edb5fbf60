/** The `run` command: runs the bridge. */
import type { Command } from 'commander';
import { runUntilStopped } from '../foreground.js';
import { startBridge } from '../../service/bridge/start.js';
import { addFlags } from '../flags.js';
import type { OptionTable } from '../../settings/option.js';
import { RUN_OPTIONS } from '../../settings/run-options.js';
import { resolveSettings, type RunInputs } from '../../settings/run-settings.js';

/** Adds the arguments and flags of `run`, which `check` also accepts. */
export const withRunArguments = (command: Command, options: OptionTable = RUN_OPTIONS): Command =>
  addFlags(
    command
      .argument(
        '[DEVICE...]',
        'serial devices, quoted globs, rfc2217://HOST:PORT or tcp://HOST:PORT',
      )
      .option('--config <FILE>', 'a TOML file of settings, which flags override'),
    options,
  );

export function addRun(program: Command): void {
  withRunArguments(program.command('run'))
    .description('answer calls on modems and carry them to an LNS')
    .addHelpText(
      'after',
      '\nExample:\n  holdline run /dev/ttyACM0 --lns lns.example.net --hold-timeout 4m',
    )
    .action(async (devices: string[], flags: RunInputs) => {
      const settings = resolveSettings({ ...flags, devices });
      await runUntilStopped(settings, (observers) =>
        startBridge(settings, observers, { ownsEventLoop: true }),
      );
    });
}
