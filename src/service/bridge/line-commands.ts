/** Operator commands for the call on one of a bridge's lines: answer, hold, resume and hang up. */
import { basename } from 'node:path';
import { Failure, UsageError } from '../../core/errors.js';
import { DENY, isGrant, parseHoldTimeout } from '../../core/hold-timeout.js';
import { quoted } from '../../core/text.js';
import { suggest } from '../../core/values.js';
import { realDevice } from '../../io/devices.js';
import type { LacLine } from '../../lac/lac.js';
import type { Line } from '../../modem/line.js';
import type { CallCommand } from '../common/service.js';

/** Matches by line name or device path. If neither matches, matches by the device's base name. */
function linesNamed(lines: readonly LacLine[], target: string): LacLine[] {
  const matching = (test: (name: string, device: string) => boolean) =>
    lines.filter(({ settings }) => test(settings.name, settings.device));
  const realPath = realDevice(target);
  const exact = matching((name, device) => name === target || realDevice(device) === realPath);
  return exact.length > 0 ? exact : matching((_, device) => basename(device) === target);
}

export function findLine(lines: readonly LacLine[], target: string, kind = 'line'): LacLine {
  const [line, other] = linesNamed(lines, target);
  const code = 'no-such-line';
  if (other) {
    throw new Failure(`${quoted(target)} names several lines; give the whole path`, { code });
  }
  if (line) return line;
  const names = lines.map(({ settings: { name } }) =>
    target.includes('/') ? name : basename(name),
  );
  const hint = names.length > 0 ? suggest(target, names) : 'no modem has been found';
  throw new Failure(`there is no ${kind} ${quoted(target)}; ${hint}`, { code });
}

/**
 * Hangs up the line with this name, or else every call of the user with this name. Line names take
 * precedence. Otherwise a caller could log in under a line's name and divert its hang-up commands.
 */
export function hangUpLineOrUser(lines: readonly LacLine[], target: string): string {
  const userLines = lines.filter(({ call }) => call?.accounting.user === target);
  if (userLines.length === 0 || linesNamed(lines, target).length > 0) {
    return actOnLine(findLine(lines, target, 'line or user'), 'hangup');
  }
  for (const line of userLines) line.hangUp({ reason: 'operator' });
  return `${userLines.map(({ settings }) => settings.name).join(', ')}: hanging up`;
}

function holdCode(line: Line, given: number | undefined): number {
  const granted = line.modem?.grants ?? DENY;
  const code = given ?? (isGrant(granted) ? granted : line.settings.holdCode);
  if (!isGrant(code)) {
    throw new UsageError('a hold cannot have the timeout "deny"; give another, as in --timeout 1m');
  }
  return code;
}

/** Runs a command on a line, and returns a message that describes the result. */
export function actOnLine(line: Line, command: CallCommand, timeout?: string): string {
  const { name } = line.settings;
  const connection = line.call?.connection;
  const code = timeout === undefined ? undefined : parseHoldTimeout(timeout);
  if (command === 'answer') {
    const refusalReason = line.answerNow();
    if (refusalReason === undefined) return `${name}: answering`;
    throw new Failure(`cannot answer on ${name}: ${refusalReason}`, { code: 'line-state' });
  }
  if (command === 'hangup' && line.call) {
    line.hangUp({ reason: 'operator' });
    return `${name}: hanging up`;
  }
  if (!connection) {
    throw new Failure(`${name} has no call; it is ${line.state}`, { code: 'line-state' });
  }
  if (command === 'resume') {
    return `${name}: ${connection.holdDetector.resume() ? 'resumed' : 'was not on hold'}`;
  }
  return `${name}: ${connection.holdDetector.hold(holdCode(line, code), 'operator') ? 'on hold' : 'was on hold already'}`;
}
