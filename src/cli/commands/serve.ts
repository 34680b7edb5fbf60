import type { Command } from 'commander';
import {
  resolveServeSettings,
  startServeWith,
  type ServeInputs,
} from '../../service/serve/start.js';
import { PPP_OPTIONS, SERVED_BRIDGE_OPTIONS } from '../../settings/serve-options.js';
import { addFlags } from '../flags.js';
import { eventPrinter, runUntilStopped } from '../foreground.js';

const HELP = `
It needs root and pppd. Callers log in as /etc/ppp/chap-secrets and /etc/ppp/pap-secrets list them,
each on a line such as: alice * PASSWORD *

Example:
  holdline serve /dev/ttyACM0 --answer always --no-auth`;

export function addServe(program: Command): void {
  const command = program
    .command('serve')
    .description("answer calls on modems and put the callers on this machine's network, with pppd")
    .argument('[DEVICE...]', 'serial devices, or quoted globs')
    .option('--no-auth', 'let every caller in, with no login')
    .option('--config <FILE>', "a TOML file of the bridge's settings, which flags override");
  addFlags(command, { ...PPP_OPTIONS, ...SERVED_BRIDGE_OPTIONS })
    .addHelpText('after', HELP)
    .action(async (devices: string[], flags: ServeInputs) => {
      const settings = resolveServeSettings({ ...flags, devices });
      const print = eventPrinter(settings.bridge.values.json);
      await runUntilStopped(
        () => startServeWith(settings, print, { naps: true }),
        print,
        settings.bridge.localNames,
      );
    });
}
