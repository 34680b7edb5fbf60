/** The `events` command: prints the events of a running bridge or LNS as they occur. */
import type { Command } from 'commander';
import type { HoldlineEvent } from '../../core/events.js';
import { sendControlRequest, type ControlTarget } from '../../io/control-socket.js';
import { textLine } from '../../observe/log-line.js';
import type { ControlRequest } from '../../service/common/control.js';
import { resolveTarget, parseResponse, bridgeOrLnsCommand } from '../control-client.js';
import { printDiagnostic, output, stopSignal } from '../foreground.js';

interface EventsFlags extends ControlTarget {
  json?: boolean;
  trace?: boolean;
}

async function follow(flags: EventsFlags): Promise<void> {
  const stop = new AbortController();
  void stopSignal().then(() => stop.abort());
  const request: ControlRequest = { command: 'events', trace: flags.trace };
  const target = await resolveTarget(flags, { changesState: false });
  let following = false;
  for await (const line of sendControlRequest(target, JSON.stringify(request), stop.signal)) {
    if (!following) {
      parseResponse(line, 'following');
      following = true;
      printDiagnostic('following events; press Ctrl-C to stop');
      continue;
    }
    output.writeLine(flags.json ? line : textLine(JSON.parse(line) as HoldlineEvent));
    // Stop reading while the output is blocked. The service then drops events itself, and reports
    // how many it dropped.
    await output.waitForReader(stop.signal);
    if (output.broken || stop.signal.aborted) return;
  }
  if (stop.signal.aborted) return;
  await output.waitForReader(stop.signal, 0);
  printDiagnostic('no more events: the bridge or LNS has stopped');
}

export function addEvents(program: Command): void {
  bridgeOrLnsCommand(program, 'events', '--trace')
    .description('follow the events of a running bridge or LNS')
    .option('--json', 'print them as JSON Lines')
    .option('--trace', 'print each L2TP control message too, decoded')
    .action(follow);
}
