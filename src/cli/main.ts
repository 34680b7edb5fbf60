import { Command, CommanderError } from 'commander';
import { Failure } from '../core/errors.js';
import { addCheck } from './commands/check.js';
import { addControlCommands } from './commands/control.js';
import { addDemo } from './commands/demo.js';
import { addDrain } from './commands/drain.js';
import { addEmulate } from './commands/emulate.js';
import { addEvents } from './commands/events.js';
import { addLns } from './commands/lns.js';
import { addProbe } from './commands/probe.js';
import { addReplay } from './commands/replay.js';
import { addRun } from './commands/run.js';
import { addScrub } from './commands/scrub.js';
import { addServe } from './commands/serve.js';
import { complain, output } from './foreground.js';
import { VERSION } from '../service/version.js';

const USAGE_EXIT_CODE = 2;

function createProgram(): Command {
  const program = new Command('holdline')
    .description(
      'Bridges V.92 modems to L2TP, and tells the LNS when a caller is on hold (RFC 3573).',
    )
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      outputError: (text) =>
        complain(
          `${text
            .replace(/^error: /, '')
            .trim()
            .replaceAll('\n', ' ')}; see --help`,
        ),
    })
    .addHelpText('after', '\nExample:\n  holdline demo');
  for (const add of [
    addRun,
    addServe,
    addDemo,
    addEmulate,
    addReplay,
    addScrub,
    addProbe,
    addLns,
    addControlCommands,
    addEvents,
    addDrain,
    addCheck,
  ]) {
    add(program);
  }
  return program;
}

/** Runs the command line, and returns the exit status. */
export async function main(argv: string[]): Promise<number> {
  try {
    await createProgram().parseAsync(argv);
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_EXIT_CODE;
    if (!(error instanceof Failure)) throw error;
    complain(error.message);
    return error.exitCode;
  } finally {
    await output.flush();
  }
}
