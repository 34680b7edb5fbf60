/**
 * The commands `status`, `answer`, `hold`, `resume`, `hangup` and `reload`, which send their
 * requests to a running bridge or LNS.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import { Failure, UsageError, withErrorLocation } from '../../core/errors.js';
import { parseHoldTimeout } from '../../core/hold-timeout.js';
import { printable } from '../../core/text.js';
import type { ControlTarget } from '../../io/control-socket.js';
import { describeReload, jsonLine } from '../../observe/log-line.js';
import { statusTable } from '../../observe/status-table.js';
import type { CallCommand } from '../../service/common/service.js';
import {
  aim,
  askStatus,
  askText,
  controlCommand,
  LINE_HELP,
  lineArgument,
  readAnswer,
  sharedCommand,
} from '../control-client.js';
import { output, stopSignal } from '../foreground.js';

const WATCH_INTERVAL_MS = 1000;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

interface Flags extends ControlTarget {
  json?: boolean;
  watch?: boolean;
  health?: boolean;
  timeout?: string;
}

async function checkHealth(target: ControlTarget): Promise<void> {
  const { problem } = readAnswer(await askText(target, { command: 'health' }), 'problem');
  if (problem !== null) throw new Failure(problem);
  output.writeLine('ok');
}

async function status(flags: Flags): Promise<void> {
  if (flags.health) return checkHealth(await aim(flags, { acts: false }));
  const { json, watch } = flags;
  const stopped = watch ? stopSignal().then(() => true) : true;
  const target = await aim(flags, { acts: false });
  const lead = !watch ? '' : process.stdout.isTTY ? CLEAR_SCREEN : '\n';
  do {
    const now = await askStatus(target);
    output.writeLine(json ? jsonLine(now) : lead + statusTable(now));
  } while (!output.broken && !(await Promise.race([stopped, sleep(WATCH_INTERVAL_MS, false)])));
}

async function actOnCall(command: CallCommand, name: string, flags: Flags): Promise<void> {
  const { timeout } = flags;
  if (timeout !== undefined) withErrorLocation('--timeout', () => parseHoldTimeout(timeout));
  const text = await askText(await aim(flags), { command, line: lineArgument(name), timeout });
  output.writeLine(printable(readAnswer(text, 'done').done));
}

async function reload(flags: Flags): Promise<void> {
  const { reloaded } = readAnswer(
    await askText(await aim(flags), { command: 'reload' }),
    'reloaded',
    UsageError,
  );
  if (flags.json) return output.writeLine(jsonLine(reloaded));
  for (const line of describeReload(reloaded)) output.writeLine(printable(line));
}

export function addControlCommands(program: Command): void {
  const addForCall = (command: CallCommand, description: string) =>
    controlCommand(program, command, 'ttyACM0')
      .description(description)
      .argument('<LINE>', LINE_HELP)
      .action((name: string, flags: Flags) => actOnCall(command, name, flags));

  sharedCommand(program, 'status', '--watch')
    .description('show the calls and tunnels of a running bridge or LNS')
    .option('--json', 'print JSON')
    .option('--watch', 'refresh the status every second')
    .addOption(
      new Option(
        '--health',
        'only report whether a call would be answered, and exit 1 if not',
      ).conflicts(['json', 'watch']),
    )
    .action(status);
  addForCall('answer', 'answer now, on a line that does not ring');
  addForCall('hold', 'report a hold that the modem does not report itself').option(
    '--timeout <TIME>',
    "the hold's V.92 timeout (default: the line's)",
  );
  addForCall('resume', 'report the end of a hold');
  sharedCommand(program, 'hangup', 'alice')
    .description("end the call on a line, or all of a user's calls")
    .argument('<LINE>', `${LINE_HELP}; at an LNS, a session; or a user name`)
    .action((name: string, flags: Flags) => actOnCall('hangup', name, flags));
  sharedCommand(program, 'reload', '')
    .description('read the config and the secrets again, without ending a call')
    .option('--json', 'print JSON')
    .action(reload);
}
