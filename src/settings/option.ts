/**
 * Defines and parses options. Each option is declared once, and serves as a command-line flag, a
 * config key and a library option.
 */
import { resolve } from 'node:path';
import { UsageError, withErrorLocation } from '../core/errors.js';
import {
  checkDecoded,
  formatDuration,
  normalizeKeyword,
  parseChoice,
  parseDuration,
  parseInteger,
  parseSwitch,
  suggest,
  type Duration,
} from '../core/values.js';

export type DisplayValue = string | number | boolean | string[];

/** The headings of `--help`, in order. */
export const HELP_GROUPS = {
  caller: 'The calling modem:',
  ppp: 'Callers and PPP:',
  modems: 'Modems:',
  answering: 'Answering and dialling:',
  holds: 'Holds:',
  tunnels: 'Tunnels:',
  logs: 'Logs and recordings:',
  control: 'Control and monitoring:',
};

export type HelpGroup = keyof typeof HELP_GROUPS;

/**
 * An option whose parsed value is a `T`. `Input` is the type that the library's API declares for
 * the option. At run time, `read` accepts any text and validates it.
 */
export interface Option<T, Input = string | number> {
  /** The name of the flag's argument in `--help`. A switch has none. */
  placeholder?: string;
  help: string;
  fallback: T;
  repeats?: boolean;
  /** The heading under which a long `--help` lists the option. */
  group?: HelpGroup;
  /** Parses and validates `input`. Relative paths are resolved against `folder`. */
  read(input: Input, folder: string): T;
  show(value: T): DisplayValue;
}

export type OptionTable = Record<string, Option<unknown, never>>;
export type Values<T extends OptionTable> = { [Key in keyof T]: T[Key]['fallback'] };
export type StrictInputs<T extends OptionTable> = {
  [Key in keyof T]?: Parameters<T[Key]['read']>[0] | undefined;
};

type Widened<Input> = Input extends string
  ? string | number
  : Input extends readonly string[]
    ? readonly string[]
    : Input;

/**
 * Like `StrictInputs`, but with unions of string literals widened to any string, so that
 * unvalidated text from a user passes the type check.
 */
export type Inputs<T extends OptionTable> = { [Key in keyof T]?: Widened<StrictInputs<T>[Key]> };

function asText(input: unknown): string {
  if (!['string', 'number', 'boolean'].includes(typeof input)) {
    throw new UsageError('it takes one value, not a list, table or date');
  }
  return checkDecoded(String(input));
}

type Parse<T> = (text: string, folder: string) => T;

export const value = <T, Input = string | number>(
  placeholder: string,
  help: string,
  fallback: T,
  parse: Parse<T>,
  show: (value: T) => DisplayValue,
): Option<T, NoInfer<Input>> => ({
  placeholder,
  help,
  fallback,
  show,
  read: (input, folder) => parse(asText(input).trim(), folder),
});

/**
 * Defines an option that is unset by default. The value `off` unsets it, so that a flag can cancel
 * a config key.
 */
export const optional = <T, Input = string | number>(
  placeholder: string,
  help: string,
  parse: Parse<T>,
  show: (value: T) => DisplayValue,
): Option<T | undefined, NoInfer<Input> | 'off' | 'false'> =>
  value<T | undefined, Input | 'off' | 'false'>(
    placeholder,
    help,
    undefined,
    (text, folder) =>
      ['off', 'false'].includes(normalizeKeyword(text)) ? undefined : parse(text, folder),
    (given) => (given === undefined ? 'off' : show(given)),
  );

/** Defines a switch. If it is on by default, `help` describes the flag `--no-NAME`. */
export const toggle = (help: string, fallback = false): Option<boolean, boolean> => ({
  help,
  fallback,
  read: (input) => parseSwitch(asText(input)),
  show: (on) => on,
});

export const list = <Item extends string = string>(
  placeholder: string,
  help: string,
  parse: Parse<Item>,
): Option<string[], Item | readonly Item[]> => ({
  placeholder,
  help,
  fallback: [],
  repeats: true,
  read: (input, folder) => [input].flat().map((item) => parse(asText(item).trim(), folder)),
  show: (items) => items,
});

export const integer = (help: string, fallback: number, min: number, max: number) =>
  value('N', help, fallback, (text) => parseInteger(text, min, max), Number);

export const duration = (help: string, fallbackMs: number, minMs = 0, maxMs?: number) =>
  value<number, Duration>(
    'DURATION',
    help,
    fallbackMs,
    (text) => parseDuration(text, minMs, maxMs),
    formatDuration,
  );

export const choice = <const T extends string>(
  help: string,
  choices: readonly T[],
  fallback: NoInfer<T>,
) => value<T, T>(choices.join('|'), help, fallback, (text) => parseChoice(text, choices), String);

export function parseText(text: string): string {
  if (/^\P{Cc}{1,4096}$/u.test(text)) return text;
  throw new UsageError('it must be one line of text, and not empty');
}

export const parsePath: Parse<string> = (text, folder) => resolve(folder, parseText(text));

export const path = (placeholder: string, help: string) =>
  optional(placeholder, help, parsePath, String);

/** Sets the `group` of each option in `table`. */
export const inGroup = <T extends OptionTable>(group: HelpGroup, table: T): T =>
  Object.fromEntries(
    Object.entries(table).map(([name, option]) => [name, { ...option, group }]),
  ) as T;

export const kebab = (name: string): string =>
  name.replace(/[A-Z]/g, (upper) => `-${upper.toLowerCase()}`);

export const defaultsOf = <T extends OptionTable>(table: T): Values<T> =>
  Object.fromEntries(
    Object.entries(table).map(([name, { fallback }]) => [name, fallback]),
  ) as Values<T>;

export const showValues = <T extends OptionTable>(
  table: T,
  values: Values<T>,
): Record<string, DisplayValue> =>
  Object.fromEntries(
    Object.entries(table).map(([name, option]) => [kebab(name), option.show(values[name])]),
  );

/** Compares keys, treating `hold-timeout`, `Hold_Timeout` and `holdTimeout` as equal. */
export const sameKey = (a: string, b: string): boolean =>
  normalizeKeyword(a).replaceAll('-', '') === normalizeKeyword(b).replaceAll('-', '');

/** Where inputs come from, such as the command line or a config file. */
export interface InputSource {
  /** Returns the name of a key in error messages, such as `--rings`. */
  describeKey: (key: string) => string;
  folder: string;
}

const COMMAND_LINE: InputSource = { describeKey: (key) => `--${kebab(key)}`, folder: '.' };

/** Parses the values that `inputs` sets. Throws if a key is not in `table`. */
export function readValues<T extends OptionTable>(
  table: T,
  inputs: object,
  { describeKey, folder } = COMMAND_LINE,
): Partial<Values<T>> {
  const names = Object.keys(table);
  const values: Record<string, unknown> = {};
  for (const [key, input] of Object.entries(inputs)) {
    if (input === undefined) continue;
    withErrorLocation(describeKey(key), () => {
      const name = names.find((candidate) => sameKey(candidate, key));
      const isNegated = (other: string) =>
        !table[other]?.placeholder && sameKey(`no-${other}`, key);
      const negated = name ? undefined : names.find(isNegated);
      if (negated) {
        throw new UsageError(
          `that form is only a command-line flag; set ${kebab(negated)} = false`,
        );
      }
      if (!name) throw new UsageError(`unknown here; ${suggest(key, names.map(kebab))}`);
      if (name in values) throw new UsageError(`it is set twice, in two spellings; keep one`);
      values[name] = table[name]?.read(input as never, folder);
    });
  }
  return values as Partial<Values<T>>;
}

export const withDefaults = <T extends OptionTable>(table: T, inputs: object): Values<T> => ({
  ...defaultsOf(table),
  ...readValues(table, inputs),
});
