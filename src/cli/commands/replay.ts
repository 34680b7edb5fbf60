/** The `replay` command: runs a transcript through the modem code and prints the events. */
import type { Command } from 'commander';
import { eventPrinter, output } from '../foreground.js';
import { replay, REPLAY_OPTIONS } from '../../service/tools/replay.js';
import type { Inputs } from '../../settings/option.js';
import { addFlags } from '../flags.js';

const HELP = `
The settings in the transcript's header are the defaults.

Example:
  holdline replay fixtures/hold-resume.transcript --lns 127.0.0.1`;

export function addReplay(program: Command): void {
  addFlags(program.command('replay'), REPLAY_OPTIONS)
    .description('run a transcript through the real driver and print its events')
    .argument('<FILE>', 'a transcript, as written by run --record')
    .addHelpText('after', HELP)
    .action((file: string, flags: Inputs<typeof REPLAY_OPTIONS>) =>
      replay(file, flags, {
        onEvent: eventPrinter(flags.json ?? false),
        ready: () => output.waitForReader(),
      }),
    );
}
