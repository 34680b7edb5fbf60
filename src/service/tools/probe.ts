/** `probe`: queries a modem's identity and capabilities, and builds a report of them. */
import type { Clock } from '../../core/clock.js';
import { Failure } from '../../core/errors.js';
import type { OpenSerial, Serial } from '../../core/ports.js';
import { CALLER_ID_BY_RING } from '../../modem/answering/idle-line.js';
import { Dialog } from '../../modem/command/dialog.js';
import type { LineSettings } from '../../modem/line-settings.js';
import { parseResult } from '../../modem/results.js';
import { describeNoResponse } from '../../modem/command/no-response.js';
import { survey, type Survey } from '../../modem/command/survey.js';
import { TextReader } from '../../modem/text-reader.js';

const HOLD_SUPPORT_LABELS = {
  reported: 'reported',
  unreported: 'must be inferred',
  unconfirmed: 'unconfirmed',
  unsupported: 'unsupported',
} as const;

export type ProbeReport = ReturnType<typeof buildReport>;

const shellQuote = (text: string): string =>
  /^[\w./:=+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

function buildReport(
  { modem, v92, diagnostics, voice, dtrSettable }: Survey,
  settings: LineSettings,
  flags: string[],
) {
  const { driver, identity, hold, callerId, idleSignals, warnings } = modem;
  const rings = callerId ? ['--rings', String(CALLER_ID_BY_RING)] : [];
  return {
    version: 1,
    device: settings.device,
    identity,
    driver: driver.name,
    family: driver.title,
    init: modem.initReplies,
    v92,
    callerId,
    diagnostics,
    voice,
    controlLines: idleSignals ? { ...idleSignals, dtr: dtrSettable } : null,
    hold: HOLD_SUPPORT_LABELS[hold],
    warnings: [...new Set(warnings.map(({ message }) => message))],
    run: ['holdline', 'run', settings.device, '--lns', 'HOST', ...flags, ...rings]
      .map(shellQuote)
      .join(' '),
  };
}

/** Probes one modem. `flags` are the user's flags, which the suggested `run` command repeats. */
export function probe(
  clock: Clock,
  open: OpenSerial,
  settings: LineSettings,
  flags: string[] = [],
): Promise<ProbeReport> {
  return new Promise((resolve, reject) => {
    let device: { port: Serial; dialog: Dialog } | undefined;
    const reader = new TextReader((text) => device?.dialog.onResult(parseResult(text), text));
    const fail = (problem: string) => {
      device?.dialog.cancel();
      device?.port.close(() =>
        reject(new Failure(`${settings.device}: ${problem}`, { code: 'device' })),
      );
    };
    const data = (bytes: Buffer) => {
      device?.dialog.onBytes(bytes);
      for (let at = 0; at < bytes.length;) at += reader.push(bytes.subarray(at));
    };
    open(
      { data, drain: () => undefined, closed: (reason) => fail(`${reason}; check the cable`) },
      (port) => {
        if (port instanceof Error) return reject(port);
        const dialog = new Dialog(clock, port, settings);
        device = { port, dialog };
        dialog.run(survey(dialog, settings), (found) => {
          if (!found) return dialog.run(describeNoResponse(dialog, settings), fail);
          found.modem.warnings.push(...(port.warnings ?? []));
          port.close(() => resolve(buildReport(found, settings, flags)));
        });
      },
    );
  });
}
