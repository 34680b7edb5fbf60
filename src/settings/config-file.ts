/** Reads and validates the TOML config files of `run`, `serve` and `lns`. */
import { dirname } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { UsageError, withErrorLocation } from '../core/errors.js';
import type { Address } from '../core/network.js';
import { readText } from '../io/text-file.js';
import {
  list,
  parsePath,
  readValues,
  sameKey,
  value,
  type OptionTable,
  type Values,
} from './option.js';
import { LINE_KEYS } from './line-options.js';
import { LNS_OPTIONS } from './lns-options.js';
import { LNS_KEYS, RUN_OPTIONS } from './run-options.js';
import { PPP_OPTIONS, SERVE_OPTIONS, splitPpp, type PppValues } from './serve-options.js';
import { parseDevice } from './shared-options.js';

export const CONFIG_VERSION = 1;
const MAX_CONFIG_BYTES = 1024 * 1024;

function parseVersion(text: string): number {
  if (text === String(CONFIG_VERSION)) return CONFIG_VERSION;
  throw new UsageError(
    `this holdline reads version ${CONFIG_VERSION}; upgrade it, or correct the number`,
  );
}

const version = value('N', 'the version of the format', CONFIG_VERSION, parseVersion, Number);

const TOP_KEYS = {
  ...RUN_OPTIONS,
  ...PPP_OPTIONS,
  version,
  devices: list('DEVICE', 'paths, globs or URLs', parseDevice),
  line: list('DEVICE', 'the name of the [[line]] tables', parseDevice),
};

export type LineEntry = Partial<Values<typeof LINE_KEYS>> & { device: string };
export type LnsEntry = Partial<Values<typeof LNS_KEYS>> & { address: string };

export interface Config {
  values: Partial<Values<typeof RUN_OPTIONS>>;
  /** The PPP options, which only `serve` uses. */
  ppp: Partial<PppValues>;
  lines: LineEntry[];
  lns: LnsEntry[];
}

const isTable = (item: unknown): item is object =>
  typeof item === 'object' && item !== null && !Array.isArray(item) && !(item instanceof Date);

/**
 * Matches a TOML comment or string. The multi-line forms come first, because each starts like an
 * empty string. They may end in one or two quotes of their own, before the closing three.
 */
const COMMENT_OR_STRING = [
  /#[^\n]*/,
  /"""(?:[^\\]|\\[^])*?"{3,5}/,
  /'''[^]*?'{3,5}/,
  /"(?:[^"\\\n]|\\[^\n])*"/,
  /'[^'\n]*'/,
]
  .map(({ source }) => source)
  .join('|');
const MISTAKE = /\p{Zs}|\b(?:true|false)\b/u.source;

/**
 * Corrects two mistakes that TOML would reject: Unicode spaces become ASCII spaces, and booleans
 * such as `True` and `FALSE` become lower case. Strings and comments are not changed.
 */
const normalizeToml = (text: string): string =>
  text.replace(
    new RegExp(`(${COMMENT_OR_STRING})|${MISTAKE}`, 'giu'),
    (found, kept?: string) => kept ?? (found.trim().toLowerCase() || ' '),
  );

function readToml(file: string): Record<string, unknown> {
  const text = readText(file, MAX_CONFIG_BYTES, { comments: true });
  try {
    return parse(normalizeToml(text));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // Use only the first line of the parser's message. The rest quotes the file, which may contain
    // a secret.
    const cause = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '') ?? '';
    const key = /^\s*([\w-]+)\s*=/.exec(text.split('\n')[error.line - 1] ?? '')?.[1];
    throw new UsageError(
      `line ${error.line}: ${key ? `${key}: ` : ''}${cause}; in TOML, text goes in straight quotes, as in hold-timeout = "4m"`,
    );
  }
}

/** Removes the `[[section]]` tables from `document`, and returns their parsed values. */
function takeTables<T extends OptionTable>(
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
    withErrorLocation(`[[${section}]] ${index + 1}`, () => {
      const values = readValues(keys, table, { describeKey: String, folder });
      if (values[required] === undefined) {
        throw new UsageError(`it has no ${required}; add ${required} = "..."`);
      }
      return values;
    }),
  );
}

/** Reads the config of `run` or `serve`. Relative paths are resolved against the file's folder. */
export function readConfig(file: string | undefined): Config {
  if (file === undefined) return { values: {}, ppp: {}, lines: [], lns: [] };
  return withErrorLocation(file, () => {
    const folder = dirname(file);
    const document = readToml(file);
    const lineTables = takeTables(document, 'line', LINE_KEYS, 'device', folder) as LineEntry[];
    const lnsTables = takeTables(document, 'lns', LNS_KEYS, 'address', folder) as LnsEntry[];
    const {
      devices = [],
      line = [],
      lns = [],
      ...top
    } = readValues(TOP_KEYS, document, { describeKey: String, folder });
    const { ppp, rest: values } = splitPpp(top);
    return {
      values,
      ppp,
      lines: [...[...devices, ...line].map((device) => ({ device })), ...lineTables],
      lns: [...lns.map((address) => ({ address })), ...lnsTables],
    };
  });
}

export function readLnsConfig(file: string): Partial<Values<typeof LNS_OPTIONS>> {
  const source = { describeKey: String, folder: dirname(file) };
  return withErrorLocation(file, () =>
    readValues({ ...LNS_OPTIONS, version }, readToml(file), source),
  );
}

/**
 * Returns whether the file has more keys of `lns` than of a bridge. Both `lns` and `serve` accept
 * `pool`, but here it counts only for `lns`.
 */
export function isLnsConfig(file: string): boolean {
  const keys = Object.keys(withErrorLocation(file, () => readToml(file)));
  const countKnown = (names: string[]) =>
    keys.filter((key) => names.some((name) => sameKey(name, key))).length;
  const bridgeKeys = Object.keys(TOP_KEYS).filter((name) => name !== 'pool');
  return countKnown(Object.keys({ ...LNS_OPTIONS, version })) > countKnown(bridgeKeys);
}

/** Returns the `call-log` of any config, whose other keys are not checked. */
export function configuredCallLog(file: string): string | undefined {
  const document = withErrorLocation(file, () => readToml(file));
  const path = Object.entries(document).find(([key]) => sameKey(key, 'call-log'))?.[1];
  return typeof path === 'string' && path !== 'off' ? parsePath(path, dirname(file)) : undefined;
}

/** Returns whether a bridge's config lists an LNS, has tunnel options, and has PPP options. */
export function configKeyGroups(file: string): { lns: boolean; tunnels: boolean; ppp: boolean } {
  const { values, ppp, lns } = readConfig(file);
  const tunnels = Object.keys(values).some((key) => key in RUN_OPTIONS && !(key in SERVE_OPTIONS));
  return { lns: lns.length > 0, tunnels, ppp: Object.keys(ppp).length > 0 };
}

/** Returns the hosts of the addresses that the config sets for `keys` and no flag overrides. */
export const hostsFromConfig = <Key extends string>(
  keys: Key[],
  config: Partial<Record<NoInfer<Key>, Address | undefined>>,
  flags: object,
): string[] => keys.flatMap((key) => (key in flags ? [] : (config[key]?.host ?? [])));
