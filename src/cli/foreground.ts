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

/** How long an exit waits for a reader that has stopped reading. */
const FLUSH_TIMEOUT_MS = 500;

// Ignore write errors on standard error, because there is nowhere left to report them.
const diagnostics = new Output(process.stderr, () => undefined);

export function printDiagnostic(message: string): void {
  diagnostics.writeLineNow(`holdline: ${printable(message)}`);
}

export const output = new Output(process.stdout, printDiagnostic);

export async function flushOutput(): Promise<void> {
  await Promise.all([output.flush(), diagnostics.flush()]);
}

/** Prints one of a test command's JSON Lines, with the current time. */
export function printJson(event: string, fields: object): void {
  output.writeLine(jsonLine({ time: new Date().toISOString(), event, ...fields }));
}

export const eventPrinter =
  (json: boolean): EventSink =>
  (event) =>
    output.writeDeferred(() => (json ? jsonLine(event) : textLine(event)));

/**
 * Resolves on the first of `signals`. Later signals are ignored, because shutdown has its own time
 * limit. From this call on, no reader of the output can block the process or delay its exit at a
 * signal for long.
 */
export async function stopSignal(signals = ['SIGTERM', 'SIGINT']): Promise<void> {
  const outputs = [output, diagnostics];
  for (const each of outputs) {
    each.stopBlocking();
    // A paused terminal gets its last lines, such as a test's verdict, unless a signal comes first.
    if (!each.isTerminal) each.flushTimeoutMs = FLUSH_TIMEOUT_MS;
  }
  await new Promise((resolve) => signals.forEach((signal) => process.on(signal, resolve)));
  for (const each of outputs) each.flushTimeoutMs = FLUSH_TIMEOUT_MS;
}

/** Like `stopSignal`, and also resolves when the terminal closes, so that a test still cleans up. */
export const stopSignalOrHangUp = (): Promise<void> => stopSignal(['SIGTERM', 'SIGINT', 'SIGHUP']);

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
