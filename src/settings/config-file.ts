import { dirname } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { UsageError, within } from '../core/errors.js';
import { readText } from '../io/text-file.js';
import { list, parsePath, readValues, sameKey, value, type Table, type Values } from './option.js';
import { LINE_KEYS } from './line-options.js';
import { LNS_KEYS, RUN_OPTIONS } from './run-options.js';

export const CONFIG_VERSION = 1;
const MAX_CONFIG_BYTES = 1024 * 1024;

function parseVersion(text: string): number {
  if (text === String(CONFIG_VERSION)) return CONFIG_VERSION;
  throw new UsageError(
    `this holdline reads version ${CONFIG_VERSION}; upgrade it, or correct the number`,
  );
}

const TOP_KEYS = {
  ...RUN_OPTIONS,
  version: value('N', 'the version of the format', CONFIG_VERSION, parseVersion, Number),
  devices: list('DEVICE', 'paths or globs', parsePath),
  line: list('DEVICE', 'the name of the [[line]] tables', parsePath),
};

export type LineEntry = Partial<Values<typeof LINE_KEYS>> & { device: string };
export type LnsEntry = Partial<Values<typeof LNS_KEYS>> & { address: string };

export interface Config {
  values: Partial<Values<typeof RUN_OPTIONS>>;
  lines: LineEntry[];
  lns: LnsEntry[];
}

export const NO_CONFIG: Config = { values: {}, lines: [], lns: [] };

const isTable = (item: unknown): item is object =>
  typeof item === 'object' && item !== null && !Array.isArray(item) && !(item instanceof Date);

/**
 * Outside strings and comments, lets off what TOML would refuse: odd spaces, `True` and `FALSE`.
 */
const tidy = (text: string): string =>
  text.replace(
    /("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|\p{Zs}|\b(?:true|false)\b/giu,
    (found, kept?: string) => kept ?? (found.trim().toLowerCase() || ' '),
  );

function parseToml(text: string): Record<string, unknown> {
  try {
    return parse(tidy(text));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of its message quotes the file, where someone may have put a secret.
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '') ?? '';
    const key = /^\s*([\w-]+)\s*=/.exec(text.split('\n')[error.line - 1] ?? '')?.[1];
    throw new UsageError(
      `line ${error.line}: ${key ? `${key}: ` : ''}${cause}; in TOML, text goes in straight quotes, as in hold-timeout = "4m"`,
    );
  }
}

/** Takes the `[[section]]` tables out of `document`. */
function takeTables<T extends Table>(
  document: Record<string, unknown>,
  section: string,
  keys: T,
  required: keyof T & string,
  folder: string,
) {
  const tables: object[] = [];
  for (const [key, content] of Object.entries(document)) {
    const items = [content].flat();
    if (!sameKey(key, section) || !items.every(isTable)) continue;
    tables.push(...items);
    document[key] = undefined;
  }
  return tables.map((table, index) =>
    within(`[[${section}]] ${index + 1}`, () => {
      const values = readValues(keys, table, { place: String, folder });
      if (values[required] === undefined) {
        throw new UsageError(`it has no ${required}; add ${required} = "..."`);
      }
      return values;
    }),
  );
}

/** Relative paths in the file start from its folder. */
export function readConfig(file: string): Config {
  return within(file, () => {
    const folder = dirname(file);
    const document = parseToml(readText(file, MAX_CONFIG_BYTES));
    const lineTables = takeTables(document, 'line', LINE_KEYS, 'device', folder) as LineEntry[];
    const lnsTables = takeTables(document, 'lns', LNS_KEYS, 'address', folder) as LnsEntry[];
    const {
      devices = [],
      line = [],
      lns = [],
      ...values
    } = readValues(TOP_KEYS, document, { place: String, folder });
    return {
      values,
      lines: [...[...devices, ...line].map((device) => ({ device })), ...lineTables],
      lns: [...lns.map((address) => ({ address })), ...lnsTables],
    };
  });
}
