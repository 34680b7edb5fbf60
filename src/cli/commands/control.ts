/** The commands that talk to a running bridge. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { Failure, within } from '../../core/errors.js';
import { parseHoldTimeout } from '../../core/hold-timeout.js';
import { printable } from '../../core/text.js';
import { askControl } from '../../io/control-socket.js';
import { jsonLine } from '../../observe/log-line.js';
import { statusTable } from '../../observe/status-table.js';
import { output, stopSignal } from '../foreground.js';
import type { ControlAnswer, ControlRequest } from '../../service/control.js';

const WATCH_INTERVAL_MS = 1000;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

interface Flags {
  control?: string;
  json?: boolean;
  watch?: boolean;
  timeout?: string;
}

async function ask(request: ControlRequest, { control, json }: Flags): Promise<string> {
  const text = await askControl(control, JSON.stringify(request));
  if (!/^\{"(status|done|error)":/.test(text)) {
    throw new Failure('that socket is not a holdline; check --control');
  }
  const answer = JSON.parse(text) as ControlAnswer;
  if ('error' in answer) throw new Failure(answer.error);
  if ('done' in answer) return printable(answer.done);
  return json ? jsonLine(answer.status) : statusTable(answer.status);
}

async function watch(flags: Flags): Promise<void> {
  const stopped = stopSignal().then(() => true);
  const lead = process.stdout.isTTY ? CLEAR_SCREEN : '\n';
  do {
    const status = await ask({ command: 'status' }, flags);
    output.line(flags.json ? status : lead + status);
  } while (!output.broken && !(await Promise.race([stopped, sleep(WATCH_INTERVAL_MS, false)])));
}

export function addControlCommands(program: Command): void {
  const add = (name: string, description: string, example: string) =>
    program
      .command(name)
      .description(description)
      .option('--control <PATH>', "the bridge's control socket (default: in the runtime folder)")
      .addHelpText('after', `\nExample:\n  holdline ${name} ${example}`);
  const addForLine = (command: 'hold' | 'resume' | 'hangup', description: string) =>
    add(command, description, 'ttyACM0')
      .argument('<LINE>', "the line's name, its device, or the last part of that")
      .action(async (name: string, flags: Flags) => {
        const { timeout } = flags;
        if (timeout !== undefined) within('--timeout', () => parseHoldTimeout(timeout));
        // The bridge may be in another folder.
        const line = name.includes('/') && existsSync(name) ? resolve(name) : name;
        output.line(await ask({ command, line, timeout }, flags));
      });

  add('status', 'show the lines and tunnels of a running bridge', '--watch')
    .option('--json', 'print JSON')
    .option('--watch', 'show it again each second')
    .action(async (flags: Flags) =>
      flags.watch ? watch(flags) : output.line(await ask({ command: 'status' }, flags)),
    );
  addForLine('hold', 'report a hold that the modem does not report itself').option(
    '--timeout <TIME>',
    "the hold's V.92 timeout (default: the line's)",
  );
  addForLine('resume', 'report the end of a hold');
  addForLine('hangup', 'end a call');
}
