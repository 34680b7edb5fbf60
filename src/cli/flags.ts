/** Turns a table of options into the flags of a command. */
import { Option as Flag, type Command } from 'commander';
import { HELP_GROUPS, kebab, type OptionTable } from '../settings/option.js';

/** A command with at most this many options lists them without headings. */
const MAX_UNGROUPED_OPTIONS = 15;
const MAX_PLACEHOLDER_CHARS = 20;

const groupIndexOf = ({ group }: OptionTable[string]): number =>
  group ? Object.keys(HELP_GROUPS).indexOf(group) : -1;

/**
 * Returns the placeholder and help text of an option. A long list of choices is moved from the
 * placeholder into the help text, because it would leave no room for that text to wrap.
 */
function describeOption({ placeholder, help }: OptionTable[string]) {
  if (!placeholder?.includes('|') || placeholder.length <= MAX_PLACEHOLDER_CHARS) {
    return { placeholder, help };
  }
  return { placeholder: 'NAME', help: `${help}: ${placeholder.replaceAll('|', ', ')}` };
}

/**
 * Formats a term and its description, wrapped like the flags in `--help`. If `term` is empty,
 * formats `text` as a paragraph.
 */
export function helpItem(command: Command, term: string, termWidth: number, text: string): string {
  const help = command.createHelp();
  help.prepareContext({ helpWidth: process.stdout.isTTY ? process.stdout.columns : 80 });
  if (term) return help.formatItem(term, termWidth, text, help);
  return help.boxWrap(text, (help.helpWidth ?? 80) - 2).replace(/^/gm, '  ');
}

/**
 * Adds a flag to `command` for each option in `table`. Commander is given no default values, so
 * that an omitted flag does not override the config file.
 */
export function addFlags(command: Command, table: OptionTable): Command {
  const options = Object.entries(table);
  const grouped = options.length > MAX_UNGROUPED_OPTIONS;
  if (grouped) options.sort(([, a], [, b]) => groupIndexOf(a) - groupIndexOf(b));
  for (const [name, option] of options) {
    const { fallback, repeats } = option;
    const { placeholder, help } = describeOption(option);
    const defaultNote =
      placeholder && !repeats && fallback !== undefined
        ? ` (default: ${String(option.show(fallback))})`
        : '';
    const flag = new Flag(
      `--${kebab(name)}${placeholder ? ` <${placeholder}>` : ''}`,
      `${help}${repeats ? '; may repeat' : defaultNote}`,
    );
    if (repeats) flag.argParser((item, earlier?: string[]) => [...(earlier ?? []), item]);
    const flags = placeholder ? [flag] : [flag, new Flag(`--no-${kebab(name)}`, help)];
    // A switch has both --NAME and --no-NAME. Hide the one that selects the default.
    if (!placeholder) flags[fallback ? 0 : 1]?.hideHelp();
    const heading = grouped && option.group && HELP_GROUPS[option.group];
    for (const variant of flags) command.addOption(heading ? variant.helpGroup(heading) : variant);
  }
  return command;
}
