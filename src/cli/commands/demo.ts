import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { Failure } from '../../core/errors.js';
import type { HoldlineEvent } from '../../core/events.js';
import { formatAddress } from '../../core/network.js';
import { InProcessCable } from '../../emulator/in-process.js';
import { parseScenario } from '../../emulator/scenario.js';
import { hasSocat } from '../../io/pty.js';
import { nativeProblem } from '../../io/serial/native.js';
import { systemClock, waitUntil } from '../../io/system.js';
import { output } from '../foreground.js';
import { Ladder } from '../ladder.js';
import { startBridge } from '../../service/bridge/start.js';
import { withCleanup, type Cleanup } from '../../service/common/cleanup.js';
import { Observers } from '../../service/common/observers.js';
import { startModem } from '../../service/emulator/start.js';
import { startLns } from '../../service/library/start.js';
import { resolveSettings } from '../../settings/run-settings.js';

const SCENARIO = ['call', 'ping 2', 'hold', 'wait 2s', 'resume', 'ping 2', 'hangup'];
const HOLD_CODE = 5;
const TIME_LIMIT_MS = 10_000;

/** What the LNS should have seen and did not. */
export function missedByLns(events: HoldlineEvent[]): string | undefined {
  const hold = events.findIndex(
    (event) => event.event === 'hold' && event.timeoutCode === HOLD_CODE,
  );
  if (hold < 0) return 'the hold';
  if (!events.slice(hold).some(({ event }) => event === 'resume')) return 'the resume';
  return events.some((event) => event.event === 'hangup' && event.reason === 'peer-closed')
    ? undefined
    : 'the hang-up';
}

async function demo(cleanup: Cleanup): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-demo-'));
  cleanup.defer(() => rmSync(folder, { recursive: true, force: true }));
  const link = join(folder, 'modem');
  const pty = hasSocat() && !nativeProblem;
  const lack = nativeProblem ? 'local ports do not work here' : 'socat is not installed';
  const cable = pty ? 'a socat PTY' : `an in-process line (${lack})`;
  output.line(`An emulated V.92 modem on ${cable}, the bridge, and an LNS on loopback UDP.\n`);

  const ladder = new Ladder((line) => output.line(line));
  const seen: HoldlineEvent[] = [];
  const lns = await startLns({
    listen: '127.0.0.1:0',
    onEvent: (event) => {
      seen.push(event);
      ladder.fromLns(event);
    },
  });
  cleanup.defer(() => lns.stop());
  const emulator = await startModem({ link, onEvent: (event) => ladder.fromModem(event) }, { pty });
  cleanup.defer(() => emulator.stop());
  const settings = resolveSettings({
    devices: [link],
    lns: formatAddress(lns.address),
    bind: '127.0.0.1:0',
    holdTimeout: '1m',
    trace: true,
    control: 'off',
  });
  const hosting = pty ? {} : { open: new InProcessCable(systemClock, emulator.modem).open };
  await startBridge(settings, new Observers((event) => ladder.fromLac(event), cleanup), hosting);

  let failure: Error | undefined;
  emulator.play(parseScenario(SCENARIO)).catch((error: unknown) => (failure = error as Error));
  await waitUntil(
    () => failure !== undefined || seen.some(({ event }) => event === 'hangup'),
    TIME_LIMIT_MS,
  );
  const missed = missedByLns(seen);
  await cleanup.run();
  if (missed) {
    throw new Failure(
      `the LNS did not see ${missed}${failure ? ` (${failure.message})` : ''}; please report this`,
    );
  }
  output.line(
    '\nThe LNS saw the hold and the resume. With a real modem: holdline run DEVICE --lns HOST',
  );
}

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('show a whole call with a hold, with no hardware and no LNS at hand')
    .addHelpText('after', '\nExample:\n  holdline demo')
    .action(() => withCleanup(demo));
}
