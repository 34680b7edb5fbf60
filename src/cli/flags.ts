/** Turns a table of options into the flags of a command. */
import { Option as Flag, type Command } from 'commander';
import { kebab, type Table } from '../settings/option.js';

/** Flags get no default of their own, so that one which was not given leaves the config alone. */
export function addFlags(command: Command, table: Table): Command {
  for (const [name, option] of Object.entries(table)) {
    const { placeholder, help, fallback, repeats } = option;
    const shown =
      placeholder && !repeats && fallback !== undefined
        ? ` (default: ${String(option.show(fallback))})`
        : '';
    const flag = new Flag(
      `--${kebab(name)}${placeholder ? ` <${placeholder}>` : ''}`,
      `${help}${repeats ? '; may repeat' : shown}`,
    );
    command.addOption(
      repeats
        ? flag.argParser((item, earlier: string[] | undefined) => [...(earlier ?? []), item])
        : flag,
    );
    if (!placeholder) command.addOption(new Flag(`--no-${kebab(name)}`).hideHelp());
  }
  return command;
}
