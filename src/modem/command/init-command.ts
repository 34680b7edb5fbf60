/** Parses AT command lines, such as those of `--init`, to find their effect on a modem. */
import { UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';

/**
 * Matches an extended command (`+VCID=1;`), or a basic command with its prefix and number (`&D2`,
 * `S7=90`).
 */
const COMMAND = /[+#!$*:-][A-Z][^;]*;?|[&\\%]? *[A-Z][\d =?]*|[^]/gi;

const commandsIn = (line: string): string[] => line.slice(2).match(COMMAND) ?? [];

const isReset = (command: string): boolean => /^ *(?:Z|& *F)/i.test(command);
const goesOffHook = (command: string): boolean => /^ *(?:[ADO]|H *0*1)/i.test(command);

export const resetsModem = (line: string): boolean => commandsIn(line).some(isReset);

function without(line: string, unwanted: (command: string) => boolean): string | undefined {
  if (!commandsIn(line).some(unwanted)) return line;
  const text = commandsIn(line)
    .filter((command) => !unwanted(command))
    .join('')
    .trim();
  return text ? `AT${text}` : undefined;
}

/**
 * If `line` resets the modem, returns it without the reset and without &W, which would store
 * holdline's settings too when the line is sent again. Returns undefined if nothing is left.
 */
export const withoutReset = (line: string): string | undefined =>
  resetsModem(line) ? without(line, (command) => isReset(command) || /^& *W/i.test(command)) : line;

/** Returns `lines` without the commands that turn auto-answer on (a non-zero S0). */
export const withoutAutoAnswer = (lines: readonly string[]): string[] =>
  lines.flatMap((line) => without(line, (command) => /^ *S *0+ *= *0*[1-9]/i.test(command)) ?? []);

/** Returns the last number that `lines` assign to a setting such as `S7`. */
export function lastSetting(lines: readonly string[], name: string): number | undefined {
  const setting = lines
    .flatMap(commandsIn)
    .map((command) => command.replace(/[ ;]/g, '').toUpperCase().split('='))
    .findLast(
      ([key, value]) => key?.replace(/^S0+(?=\d)/, 'S') === name && /^\d+$/.test(value ?? ''),
    );
  return setting && Number(setting[1]);
}

/**
 * Whether `line` would take a plain Hayes parser off hook. Such a parser has no extended commands:
 * it skips the `+` of `+VCID=1`, reads each letter as a command, and dials at the D.
 */
export const isUnsafeForPlainParser = (line: string): boolean =>
  commandsIn(line.replace(/[+#!$*:-]/g, '.')).some(goesOffHook);

/** Validates a command for `--init`, and returns it with the AT prefix. */
export function parseInitCommand(text: string): string {
  const command = `AT${text.trim().replace(/^AT/i, '')}`;
  if (!/^[ -~]{1,200}$/.test(command)) {
    throw new UsageError(
      `${quoted(text)} must be one line of ASCII; give each command its own init`,
    );
  }
  if (/\+PMHR/i.test(command)) {
    throw new UsageError(`${quoted(text)} would put the caller on hold; use hold-timeout instead`);
  }
  if (commandsIn(command).some(goesOffHook)) {
    throw new UsageError(`${quoted(text)} would take the modem off hook; leave out A, D, O and H1`);
  }
  return command;
}
