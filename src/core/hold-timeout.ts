/** The V.92 hold timeout codes, which `+PMHT`, `+PMHR` and RFC 3573 section 4.2 share. */
import { UsageError } from './errors.js';
import { quoted } from './text.js';
import { normalizeKeyword, readDuration, suggest } from './values.js';

/** The name of each timeout, indexed by code. */
// prettier-ignore
export const HOLD_TIMEOUTS = [
  'deny', '10s', '20s', '30s', '40s', '1m', '2m', '3m', '4m', '6m', '8m', '12m', '16m', 'unlimited',
] as const;

/** A hold timeout in the library's options: its name, or the same time in another unit. */
export type HoldTimeout =
  | (typeof HOLD_TIMEOUTS)[number]
  | `${10 | 20 | 30 | 40 | 60 | 120 | 180 | 240 | 360 | 480 | 720 | 960}${'s' | ' s' | '000ms'}`
  | `${1 | 2 | 3 | 4 | 6 | 8 | 12 | 16}${'' | ' '}${'m' | 'min'}`;

export const DENY = 0;
export const UNLIMITED = 13;

export const isGrant = (code: number): boolean => code > DENY && code <= UNLIMITED;

export const timeoutName = (code: number): string => HOLD_TIMEOUTS[code] ?? `reserved (${code})`;

/** Returns a code's timeout in seconds, or null for `deny`, `unlimited` and the reserved codes. */
export function timeoutSeconds(code: number): number | null {
  const ms = readDuration(HOLD_TIMEOUTS[code] ?? '');
  return ms === undefined ? null : ms / 1000;
}

const codeOfDuration = (ms: number): number =>
  HOLD_TIMEOUTS.findIndex((name) => readDuration(name) === ms);

/** A bare number is never accepted, because it could be either a code or seconds. */
function bareNumberError(text: string): UsageError {
  const number = Number(text);
  const readings = [HOLD_TIMEOUTS[number], HOLD_TIMEOUTS[codeOfDuration(number * 1000)]];
  const names = readings.flatMap((name) => (name ? `"${name}"` : []));
  const hint = names.length > 0 ? `; did you mean ${names.join(' or ')}?` : '.';
  const table = HOLD_TIMEOUTS.map((name, code) => `${code} = ${name}`).join(', ');
  return new UsageError(
    `${quoted(text)} is not a V.92 hold timeout, which is given by its name and not as a number${hint} The codes and their names are: ${table}`,
  );
}

export function parseHoldTimeout(text: string): number {
  const keyword = normalizeKeyword(text);
  const named = HOLD_TIMEOUTS.findIndex((name) => name === keyword);
  if (named >= 0) return named;
  if (/^[+-]?\d+(\.\d+)?$/.test(keyword)) throw bareNumberError(keyword);

  const problem = `${quoted(text)} is not a V.92 hold timeout`;
  const ms = readDuration(text);
  // Do not look for the nearest timeout to zero, which could mean `deny` or `unlimited`.
  if (!ms) throw new UsageError(`${problem}; ${suggest(text, HOLD_TIMEOUTS)}`);
  const code = codeOfDuration(ms);
  if (code >= 0) return code;

  const differenceMs = (name: string) => Math.abs((readDuration(name) ?? Infinity) - ms);
  const best = HOLD_TIMEOUTS.reduce((a, b) => (differenceMs(b) < differenceMs(a) ? b : a));
  throw new UsageError(
    `${problem}; did you mean "${best}"? Choose from: ${HOLD_TIMEOUTS.join(', ')}`,
  );
}
