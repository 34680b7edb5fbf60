import { UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';

/** The one-letter commands of a line, without extended (`+VCID=1;`) or prefixed (`&D2`) ones. */
const basicCommands = (command: string): string =>
  command.slice(2).replace(/[+#!$*:-][A-Z][^;]*;?|[&\\%][A-Z]/gi, ' ');

export const resetsModem = (command: string): boolean =>
  /Z/i.test(basicCommands(command)) || /&F/i.test(command);

/** Checks a command for `--init`, and gives it its AT. */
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
  if (/[ADO]|H *0*1/i.test(basicCommands(command))) {
    throw new UsageError(`${quoted(text)} would take the modem off hook; leave out A, D, O and H1`);
  }
  return command;
}
