/** Formats the steps and the report of `selftest` as text. */
import type { HoldSupport } from '../core/events.js';
import { timeoutName } from '../core/hold-timeout.js';
import { printable } from '../core/text.js';
import { formatSpeeds } from '../observe/call-text.js';
import { table } from '../observe/table.js';
import type { ModemReport, SelftestReport } from '../selftest/report.js';
import type { Progress } from '../selftest/selftest.js';
import type { SavedReport } from '../service/tools/selftest.js';

type Row = [label: string, text: string];

const HOLD_SETTINGS: Record<HoldSupport, string> = {
  reported: 'accepts the hold settings',
  unreported: 'accepts the hold settings',
  unconfirmed: 'says OK to the hold settings, but does not read them back',
  unsupported: 'does not accept the hold settings',
};

const UNUSABLE_DCD = {
  absent: 'this port has no control lines',
  'always-on': 'always on, so it shows nothing',
  'always-off': 'always off, so it shows nothing',
};

const formatTime = (seconds: number): string => `${seconds.toFixed(2)} s`;

export const progressLine = ({ seconds, actor, text }: Progress): string =>
  printable(`${seconds.toFixed(1).padStart(6)}  ${actor.padEnd(6)}  ${text}`);

/** Returns one row for each text. Only the first has the label. */
const rows = (label: string, texts: string[]): Row[] =>
  texts.map((text, index) => [index === 0 ? label : '', text]);

function describeModem({ device, identity, driver, hold }: ModemReport): string {
  if (identity === null || driver === null || hold === null) return `${device}: was not set up`;
  return `${device}: ${identity} (driver ${driver}), ${HOLD_SETTINGS[hold]}`;
}

function describeCall({ call }: SelftestReport): string {
  if (!call) return 'none';
  return [
    `${formatSpeeds(call.txSpeed, call.rxSpeed)} bit/s`,
    `modulation ${call.modulation ?? 'unknown'}`,
    `error correction ${call.errorCorrection ?? 'unknown'}`,
    `compression ${call.compression ?? 'unknown'}`,
  ].join(', ');
}

function dataRows(label: string, data: SelftestReport['dataBefore']): Row[] {
  if (!data) return [];
  const resent = data.resent > 0 ? `, after ${data.resent} repeated frames` : '';
  return [[label, data.passed ? `${data.bytes} bytes passed each way${resent}` : 'did not pass']];
}

function modemInHoldRows(name: string, { said, dcd, dcdChanges }: ModemReport): Row[] {
  const lines = said.map(({ seconds, text }) => `${text} (${formatTime(seconds)})`);
  const changes = dcdChanges.map(
    ({ seconds, on }) => `${on ? 'on' : 'off'} (${formatTime(seconds)})`,
  );
  return [
    [`${name} said`, lines.join(', ') || 'nothing'],
    [`${name} DCD`, dcd === 'works' ? changes.join(', ') || 'stayed on' : UNUSABLE_DCD[dcd]],
  ];
}

function holdRows({ hold, answering, caller }: SelftestReport): Row[] {
  if (!hold) return [['Hold', 'not requested']];
  const { grantedCode, detection, detectedAfterSeconds, lnsSawHold, lnsSawResume } = hold;
  const timeout =
    grantedCode === null ? '' : ` for ${timeoutName(grantedCode)} (code ${grantedCode})`;
  const grant = hold.granted ? `, and granted${timeout}` : '';
  const how =
    detection === 'reported' ? 'reported by the answering modem' : 'inferred by the bridge';
  const mdmst = hold.mdmst.map(({ held, bytes }) => `H=${held ? 1 : 0}  ${bytes}`);
  return [
    ['Hold', `requested${grant}; the times below count from the request`],
    ...modemInHoldRows('Caller', caller),
    ...modemInHoldRows('Answerer', answering),
    [
      'Detection',
      detectedAfterSeconds === null
        ? 'the bridge saw no hold'
        : `${how} after ${formatTime(detectedAfterSeconds)}`,
    ],
    ...rows('MDMST', mdmst.length > 0 ? mdmst : ['none was sent']),
    ['LNS saw', lnsSawHold ? `the hold ${lnsSawResume ? 'and the' : 'but no'} resume` : 'no hold'],
  ];
}

function describeHooks({ answering, caller }: SelftestReport): string {
  const unconfirmed = [answering, caller].filter(({ onHook }) => !onHook);
  if (unconfirmed.length === 0) return 'both modems';
  const devices = unconfirmed.map(({ device }) => device).join(' and ');
  return `not confirmed by ${devices}; switch it off and on if it is off hook`;
}

export function describeReport(report: SavedReport): string {
  const facts: Row[] = [
    ['Answerer', describeModem(report.answering)],
    ['Caller', describeModem(report.caller)],
    ['Call', describeCall(report)],
    ...dataRows('Data before', report.dataBefore),
    ...holdRows(report),
    ...dataRows('Data after', report.dataAfter),
    ['On hook', describeHooks(report)],
    ...rows('Warning', report.warnings),
    ...rows('Recorded', report.recordings),
  ];
  const conclusion = [
    `Verdict: ${report.verdict}: ${report.reason}.`,
    ...report.advice.map((advice) => `Next: ${advice}`),
  ];
  return `\n${table(facts)}\n\n${conclusion.map(printable).join('\n')}`;
}
