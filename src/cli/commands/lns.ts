import type { Command } from 'commander';
import { eventPrinter, serve } from '../foreground.js';
import { startLns, type LnsOptions } from '../../service/start-lns.js';
import { LNS_OPTIONS } from '../../settings/lns-options.js';
import { addFlags } from '../flags.js';

const HELP = `
--exec runs no shell. In its words, {address} {session} {calling} {called} {tx-speed} {rx-speed}
and {lac} are replaced. Without --exec, the LNS opens LCP and answers echoes itself.

Example:
  holdline lns --pool 10.9.0.10-10.9.0.99 --exec "pppd notty nodetach auth 10.9.0.1:{address}"`;

export function addLns(program: Command): void {
  addFlags(program.command('lns'), LNS_OPTIONS)
    .description('run an LNS that knows RFC 3573')
    .addHelpText('after', HELP)
    .action(async (flags: LnsOptions) => {
      const onEvent = eventPrinter(flags.json ?? false);
      await serve(() => startLns({ ...flags, onEvent }), onEvent);
    });
}
