/** What the control socket understands. Each request and each answer is one line of JSON. */
import { basename } from 'node:path';
import { Failure } from '../core/errors.js';
import { DENY, isGrant, parseHoldTimeout } from '../core/hold-timeout.js';
import type { Status } from '../core/status.js';
import { quoted } from '../core/text.js';
import { nearest, parseChoice } from '../core/values.js';
import { realDevice } from '../io/devices.js';
import type { Lac } from '../lac/lac.js';
import type { Line } from '../modem/line.js';

const COMMANDS = ['status', 'hold', 'resume', 'hangup'] as const;

export interface ControlRequest {
  command: (typeof COMMANDS)[number];
  line?: string | undefined;
  timeout?: string | undefined;
}

export type ControlAnswer = { status: Status } | { done: string } | { error: string };

function findLine(lac: Lac, wanted: string): Line {
  const matching = (test: (name: string, device: string) => boolean) =>
    lac.lines.filter(({ settings }) => test(settings.name, settings.device));
  const real = realDevice(wanted);
  const exact = matching((name, device) => name === wanted || realDevice(device) === real);
  const [line, other] =
    exact.length > 0 ? exact : matching((_, device) => basename(device) === wanted);
  if (other) throw new Failure(`${quoted(wanted)} names several lines; give the whole path`);
  if (line) return line;
  const names = lac.lines.map(({ settings }) => settings.name);
  const cure =
    names.length > 0 ? `did you mean "${nearest(wanted, names)}"?` : 'no modem has been found';
  throw new Failure(`there is no line ${quoted(wanted)}; ${cure}`);
}

function holdCode(line: Line, timeout: string | undefined): number {
  const granted = line.modem?.grants ?? DENY;
  const usual = isGrant(granted) ? granted : line.settings.holdCode;
  const code = timeout === undefined ? usual : parseHoldTimeout(timeout);
  if (!isGrant(code)) {
    throw new Failure('a hold cannot have the timeout "deny"; give one with --timeout');
  }
  return code;
}

/** Returns what was done, in words. */
export function actOnLine(
  lac: Lac,
  { command, line: wanted = '', timeout }: ControlRequest,
): string {
  const line = findLine(lac, wanted);
  const { name } = line.settings;
  const connection = line.call?.connection;
  if (command === 'hangup' && line.call) {
    line.hangUp({ reason: 'operator' });
    return `${name}: hanging up`;
  }
  if (!connection) throw new Failure(`${name} has no call; it is ${line.state}`);
  if (command === 'resume') {
    return `${name}: ${connection.resume() ? 'resumed' : 'was not on hold'}`;
  }
  return `${name}: ${connection.hold(holdCode(line, timeout), 'operator') ? 'on hold' : 'was on hold already'}`;
}

function parseRequest(text: string): ControlRequest {
  let fields: Record<string, unknown>;
  try {
    fields = { ...(JSON.parse(text) as object) };
  } catch {
    throw new Failure('that is not JSON; send a line like {"command":"status"}');
  }
  const field = (name: string) => (typeof fields[name] === 'string' ? fields[name] : undefined);
  return {
    command: parseChoice(field('command') ?? '', COMMANDS),
    line: field('line'),
    timeout: field('timeout'),
  };
}

export function answerRequest(lac: Lac, text: string): ControlAnswer {
  try {
    const request = parseRequest(text);
    return request.command === 'status'
      ? { status: lac.status() }
      : { done: actOnLine(lac, request) };
  } catch (error) {
    if (error instanceof Failure) return { error: error.message };
    throw error;
  }
}
