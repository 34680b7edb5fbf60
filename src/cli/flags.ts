/** Turns a table of options into the flags of a command. */
import { Option as Flag, type Command } from 'commander';
import { kebab, type Table } from '../settings/option.js';

/** Headings for `--help`, in their order, each with the flags that go under it. */
const GROUPS = Object.entries({
  'Callers and PPP:': /^(?:exec|pool|auth|any-login|nat|ccp|dns|ppp.*|echo-interval|held-data)$/,
  'Modems:': /^(?:baud|driver|init|pace|queue)$/,
  'Answering and dialling:': /^(?:answer|rings|called-number|ignore-caller|dial|dial-out)$/,
  'Holds:': /hold|^advertise$/,
  'Tunnels:':
    /^(?:lns|listen|bind|allow|secret-file|hide-avps|host-name|hello-interval|retransmits|wen|sli|max-.*)$/,
  'Logs and recordings:': /^(?:json|trace|call-log|pcap|record.*)$/,
  'Control and monitoring:': /^(?:control|metrics|web.*)$/,
});
/** A shorter list reads well as it is. */
const MOST_UNGROUPED = 15;
const LONGEST_PLACEHOLDER = 20;

const groupOf = (name: string): number => GROUPS.findIndex(([, flags]) => flags.test(kebab(name)));

/** Many choices go in the text, as they would leave it no room to wrap in. */
function describe({ placeholder, help }: Table[string]) {
  if (!placeholder?.includes('|') || placeholder.length <= LONGEST_PLACEHOLDER) {
    return { placeholder, help };
  }
  return { placeholder: 'NAME', help: `${help}: ${placeholder.replaceAll('|', ', ')}` };
}

/** A term and what it means, wrapped as the flags are. With no term, a paragraph. */
export function helpItem(command: Command, term: string, termWidth: number, text: string): string {
  const help = command.createHelp();
  help.prepareContext({ helpWidth: process.stdout.isTTY ? process.stdout.columns : 80 });
  if (term) return help.formatItem(term, termWidth, text, help);
  return help.boxWrap(text, (help.helpWidth ?? 80) - 2).replace(/^/gm, '  ');
}

/** Flags get no default of their own, so that one which was not given leaves the config alone. */
export function addFlags(command: Command, table: Table): Command {
  const options = Object.entries(table);
  const grouped = options.length > MOST_UNGROUPED;
  if (grouped) options.sort(([a], [b]) => groupOf(a) - groupOf(b));
  for (const [name, option] of options) {
    const { fallback, repeats } = option;
    const { placeholder, help } = describe(option);
    const shown =
      placeholder && !repeats && fallback !== undefined
        ? ` (default: ${String(option.show(fallback))})`
        : '';
    const flag = new Flag(
      `--${kebab(name)}${placeholder ? ` <${placeholder}>` : ''}`,
      `${help}${repeats ? '; may repeat' : shown}`,
    );
    if (repeats) flag.argParser((item, earlier?: string[]) => [...(earlier ?? []), item]);
    const flags = placeholder ? [flag] : [flag, new Flag(`--no-${kebab(name)}`, help)];
    // Of a switch's two flags, the one that changes nothing is not shown.
    if (!placeholder) flags[fallback ? 0 : 1]?.hideHelp();
    const [heading] = (grouped && GROUPS[groupOf(name)]) || [];
    for (const one of flags) command.addOption(heading ? one.helpGroup(heading) : one);
  }
  return command;
}
