/** What a long-running command does with its standard output and its signals. */
import { warn } from '../core/context.js';
import type { EventSink } from '../core/events.js';
import { printable } from '../core/text.js';
import { Output } from '../io/output.js';
import { systemClock, systemContext } from '../io/system.js';
import { notifyReady } from '../io/systemd.js';
import { jsonLine, textLine } from '../observe/log-line.js';
import { limitWarnings } from '../observe/warning-limit.js';
import { awaitNames } from '../service/common/await-names.js';
import { observed, type Observers } from '../service/common/observers.js';
import type { Service } from '../service/common/service.js';

export function complain(message: string): void {
  process.stderr.write(`holdline: ${printable(message)}\n`);
}

// There is nowhere left to report that standard error is closed.
process.stderr.on('error', () => undefined);

export const output = new Output(process.stdout, complain);

export const eventPrinter =
  (json: boolean): EventSink =>
  (event) =>
    output.later(() => (json ? jsonLine(event) : textLine(event)));

/**
 * Resolves at SIGTERM or SIGINT. Later ones are ignored, as stopping has a time limit of its own.
 */
export function stopSignal(): Promise<void> {
  // Whoever asks for a stop must get it, whether or not the output is being read.
  output.patienceMs = 500;
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

/** `localNames` are waited for first, as the service will listen on them. */
export async function runUntilStopped(
  { values, localNames }: { values: { json: boolean }; localNames: readonly string[] },
  start: (observers: Observers) => Promise<Service>,
): Promise<void> {
  const print = eventPrinter(values.json);
  const stopped = stopSignal().then(() => true);
  const context = systemContext(limitWarnings(systemClock, print));
  let service: Service | undefined = undefined;
  process.on('SIGHUP', () => service?.reopenLogs());
  if (await Promise.race([stopped, awaitNames(context, localNames)])) return;
  service = await observed(print, start);
  notifyReady((problem) =>
    warn(
      context,
      null,
      'systemd',
      `cannot tell systemd of the start: ${problem}; set Type=exec in the unit`,
    ),
  );

  // The last resort. A bug that one call meets must not end the calls on every other line.
  process.on('uncaughtException', (error) => {
    const where = error.stack?.split('\n').slice(0, 3).join(' ').replace(/\s+/g, ' ');
    warn(
      context,
      null,
      'internal-error',
      `a bug in holdline; please report it: ${where ?? String(error)}`,
    );
  });
  await stopped;
  await service.stop();
}
