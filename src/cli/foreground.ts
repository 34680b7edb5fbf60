/** Handles the standard output, standard error and signals of long-running commands. */
import { warn } from '../core/context.js';
import { Failure } from '../core/errors.js';
import type { EventSink } from '../core/events.js';
import { printable } from '../core/text.js';
import { Output } from '../io/output.js';
import { systemClock, systemContext } from '../io/system.js';
import { notifyReady } from '../io/systemd.js';
import { jsonLine, textLine } from '../observe/log-line.js';
import { limitWarnings } from '../observe/warning-limit.js';
import { waitForDns } from '../service/common/wait-for-dns.js';
import { withObservers, type Observers } from '../service/common/observers.js';
import type { Service } from '../service/common/service.js';

/** A failure that the command's own output has described, so that only the exit status is left. */
export class ReportedFailure extends Failure {}

export function printDiagnostic(message: string): void {
  process.stderr.write(`holdline: ${printable(message)}\n`);
}

// Ignore write errors on standard error, because there is nowhere left to report them.
process.stderr.on('error', () => undefined);

export const output = new Output(process.stdout, printDiagnostic);

/** Prints one of a test command's JSON Lines, with the current time. */
export function printJson(event: string, fields: object): void {
  output.writeLine(jsonLine({ time: new Date().toISOString(), event, ...fields }));
}

export const eventPrinter =
  (json: boolean): EventSink =>
  (event) =>
    output.writeDeferred(() => (json ? jsonLine(event) : textLine(event)));

/**
 * Resolves on the first SIGTERM or SIGINT. Later signals are ignored, because shutdown has its own
 * time limit.
 */
export function stopSignal(): Promise<void> {
  // Limit the wait for the output to flush, so that the process exits even if nothing reads it.
  output.flushTimeoutMs = 500;
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

/** Like `stopSignal`, and also resolves when the terminal closes, so that a test still cleans up. */
export function stopSignalOrHangUp(): Promise<void> {
  return Promise.race([
    stopSignal(),
    new Promise<void>((resolve) => process.on('SIGHUP', resolve)),
  ]);
}

/**
 * Starts a service and runs it until SIGTERM or SIGINT. First waits until DNS resolves
 * `configuredListenHosts`, because the service listens on them.
 */
export async function runUntilStopped(
  {
    values,
    configuredListenHosts,
  }: { values: { json: boolean }; configuredListenHosts: readonly string[] },
  start: (observers: Observers) => Promise<Service>,
): Promise<void> {
  const print = eventPrinter(values.json);
  const stopped = stopSignal().then(() => true);
  const context = systemContext(limitWarnings(systemClock, print));
  let service: Service | undefined = undefined;
  process.on('SIGHUP', () => service?.reopenLogs());
  if (await Promise.race([stopped, waitForDns(context, configuredListenHosts)])) return;
  service = await withObservers(print, start);
  notifyReady((problem) =>
    warn(
      context,
      null,
      'systemd',
      `cannot notify systemd of startup: ${problem}; set Type=exec in the unit`,
    ),
  );

  // Log uncaught exceptions and keep running, so that a bug in one call does not end the calls on
  // all other lines.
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
