/** Patterns of phone numbers: `?` is one digit, and `*` is any digits. */
import { UsageError } from './errors.js';
import { quoted } from './text.js';

/** Stands for a call that comes without the number, whatever the reason. */
const WITHHELD = 'withheld';

export const withoutPunctuation = (text: string): string => text.replace(/[ ().-]/g, '');

/** Modems differ on whether they write the plus of an international number. */
const withoutPlus = (text: string): string => text.replace(/^[ (]*\+/, '');

function parsePattern(text: string, body: string, cure = ''): string {
  const pattern = withoutPunctuation(body).replace(/\*+/g, '*');
  if (/^[0-9#,?*]{1,40}$/.test(pattern) && pattern.split('*').length <= 4) return pattern;
  throw new UsageError(
    `${quoted(text)} is not a number pattern; use digits, # and commas, ` +
      `with ? for one digit and * for any digits (three at most), as in 555*${cure}`,
  );
}

/** For the numbers that may be dialled. */
export const parseDialPattern = (text: string): string => parsePattern(text, text);

/** For the numbers of calls that come in. */
export const parseNumberPattern = (text: string): string =>
  text.trim().toLowerCase() === WITHHELD
    ? WITHHELD
    : parsePattern(text, withoutPlus(text), `, or the word ${WITHHELD}`);

/** Wildcards match digits alone: a pause or a # could reach a second number behind the first. */
const toRegExp = (pattern: string, one = '\\d', any = '\\d*'): RegExp =>
  new RegExp(`^${pattern.replace(/[?*]/g, (wildcard) => (wildcard === '?' ? one : any))}$`);

export function matchesAny(patterns: readonly string[], number: string | null): boolean {
  if (number === null) return patterns.includes(WITHHELD);
  const digits = withoutPunctuation(withoutPlus(number));
  return patterns.some((pattern) => toRegExp(pattern).test(digits));
}

/** Whether each call that `narrow` admits is admitted by `wide`. No patterns admit all. */
export function coversAll(wide: readonly string[] = [], narrow: readonly string[] = []): boolean {
  const isCovered = (inner: string) =>
    wide.some((outer) => toRegExp(outer, '[\\d?]', '[\\d?*]*').test(inner));
  return wide.length === 0 || (narrow.length > 0 && narrow.every(isCovered));
}
