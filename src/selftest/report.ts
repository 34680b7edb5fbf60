/** Builds the report of a self-test. Its fields are public: see docs/selftest.md. */
import { toSeconds } from '../core/clock.js';
import type { HoldSupport } from '../core/events.js';
import { readProtocols } from '../modem/protocols.js';
import type { DataCheck } from './caller-ppp.js';
import { explain } from './explanations.js';
import { holdAtLns, type Findings } from './findings.js';
import type { ModemLog } from './modem-log.js';
import type { SelftestSettings } from './steps.js';
import { interruptionMs, judge, VERDICTS } from './verdict.js';

const MAX_REPORTED_LINES = 20;
/** How long after its CONNECT a modem's text still describes the connection. */
const CONNECT_TEXT_MS = 4000;

type BothModems<T> = Record<'answering' | 'caller', T>;

export interface ReportInputs {
  settings: SelftestSettings;
  findings: Findings;
  logs: BothModems<ModemLog>;
  onHook: BothModems<boolean>;
}

export type SelftestReport = ReturnType<typeof buildReport>;
export type ModemReport = SelftestReport['answering'];

/** Returns the lines with which a modem reported the connection. Caller ID is not among them. */
function connectText(log: ModemLog, { dial, request }: Findings): string[] {
  const connect = dial && log.find(dial.at, 'connect');
  if (!connect) return [];
  const end = Math.min(connect.at + CONNECT_TEXT_MS, request?.at ?? Infinity);
  return log
    .linesBetween(dial.at, end)
    .filter((line) => line === connect || ['carrier', 'progress'].includes(line.result.kind))
    .map(({ text }) => text)
    .slice(0, MAX_REPORTED_LINES);
}

/** Returns what a modem did from the request to the end of the steps, timed from the request. */
function duringHold(log: ModemLog, { request, endedAt = Infinity }: Findings) {
  const from = request?.at ?? Infinity;
  const changes = log.dcd.filter(({ at }) => at >= from && at <= endedAt);
  return {
    said: log
      .linesBetween(from, endedAt)
      .slice(0, MAX_REPORTED_LINES)
      .map(({ at, text }) => ({ seconds: toSeconds(at - from), text })),
    dcdChanges: changes
      .slice(0, MAX_REPORTED_LINES)
      .map(({ at, on }) => ({ seconds: toSeconds(at - from), on })),
  };
}

/** DCD is off before a call and on in it, so a signal that has never changed is not wired. */
function dcdWiring({ dcd }: ModemLog) {
  if (dcd.length > 1) return 'works';
  if (dcd.length === 0) return 'absent';
  return dcd[0]?.on ? 'always-on' : 'always-off';
}

function modemReport(
  role: keyof BothModems<unknown>,
  device: string,
  modem: { identity: string; driver: string; hold: HoldSupport } | undefined,
  { findings, logs, onHook }: ReportInputs,
) {
  return {
    device,
    identity: modem?.identity ?? null,
    driver: modem?.driver ?? null,
    hold: modem?.hold ?? null,
    connect: connectText(logs[role], findings),
    dcd: dcdWiring(logs[role]),
    ...duringHold(logs[role], findings),
    onHook: onHook[role],
  } as const;
}

function holdReport(findings: Findings) {
  const { bridge, request } = findings;
  if (!request) return null;
  const noticed = bridge.first('hold', request.at);
  const { hold, resume } = holdAtLns(findings);
  const interruptedMs = interruptionMs(findings);
  return {
    granted: request.answer.kind === 'granted',
    grantedCode: request.answer.kind === 'granted' ? request.answer.code : null,
    detection: noticed ? (noticed.inferred ? 'inferred' : 'reported') : null,
    detectedAfterSeconds: noticed ? toSeconds(noticed.at - request.at) : null,
    mdmst: bridge
      .all('mdmst', request.at)
      .map(({ held, timeoutCode, bytes }) => ({ held, timeoutCode, bytes })),
    lnsSawHold: hold !== undefined,
    lnsSawResume: resume !== undefined,
    interruptedSeconds: interruptedMs === undefined ? null : toSeconds(interruptedMs),
  };
}

function dataReport(check: DataCheck | undefined) {
  if (!check) return null;
  const { bytes = 0, resent = 0 } = check.outcome === 'passed' ? check : {};
  return { passed: check.outcome === 'passed', bytes, resent };
}

export function buildReport(inputs: ReportInputs) {
  const { settings, findings } = inputs;
  const { bridge, caller: callingModem, dial } = findings;
  const cause = judge(findings);
  const answering = modemReport('answering', settings.device, bridge.first('line-ready'), inputs);
  const caller = modemReport(
    'caller',
    settings.caller.device,
    callingModem && { ...callingModem, driver: callingModem.driver.name },
    inputs,
  );
  const connect = dial && bridge.first('connect', dial.at);
  const warnings = [
    ...bridge.all('warning').map(({ message }) => `${settings.device}: ${message}`),
    ...(callingModem?.warnings ?? []).map(({ message }) => `${caller.device}: ${message}`),
  ];
  return {
    version: 1,
    verdict: VERDICTS[cause],
    cause,
    ...explain(cause, findings, settings),
    answering,
    caller,
    call: connect
      ? {
          txSpeed: connect.txSpeed,
          rxSpeed: connect.rxSpeed,
          ...readProtocols([...answering.connect, ...caller.connect]),
        }
      : null,
    dataBefore: dataReport(findings.dataBefore),
    hold: holdReport(findings),
    dataAfter: dataReport(findings.dataAfter),
    warnings: [...new Set(warnings)],
  };
}
