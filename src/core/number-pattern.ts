/** Phone number patterns: `?` matches one digit, and `*` matches any number of digits. */
import { UsageError } from './errors.js';
import { quoted } from './text.js';

/** The pattern that matches a call with no number, whatever the reason that it is missing. */
const WITHHELD = 'withheld';

export const withoutPunctuation = (text: string): string => text.replace(/[ ().-]/g, '');

/** Removes the leading plus of an international number, because only some modems report it. */
const withoutPlus = (text: string): string => text.replace(/^[ (]*\+/, '');

function parsePattern(text: string, body: string, hintSuffix = ''): string {
  const pattern = withoutPunctuation(body).replace(/\*+/g, '*');
  if (/^[0-9#,?*]{1,40}$/.test(pattern) && pattern.split('*').length <= 4) return pattern;
  throw new UsageError(
    `${quoted(text)} is not a number pattern; use digits, # and commas, ` +
      `with ? for one digit and * for any digits (three at most), as in 555*${hintSuffix}`,
  );
}

/** Parses a pattern for the numbers that may be dialled. */
export const parseDialPattern = (text: string): string => parsePattern(text, text);

/** Parses a pattern for the numbers of incoming calls. */
export const parseNumberPattern = (text: string): string =>
  text.trim().toLowerCase() === WITHHELD
    ? WITHHELD
    : parsePattern(text, withoutPlus(text), `, or the word ${WITHHELD}`);

/**
 * Wildcards match only digits, because a pause (comma) or a # could be used to dial a second number
 * after the first.
 */
const toRegExp = (pattern: string, one = '\\d', any = '\\d*'): RegExp =>
  new RegExp(`^${pattern.replace(/[?*]/g, (wildcard) => (wildcard === '?' ? one : any))}$`);

export function matchesAny(patterns: readonly string[], number: string | null): boolean {
  if (number === null) return patterns.includes(WITHHELD);
  const digits = withoutPunctuation(withoutPlus(number));
  return patterns.some((pattern) => toRegExp(pattern).test(digits));
}

/**
 * Returns whether `wide` matches every number that `narrow` matches. An empty list matches all
 * numbers.
 */
export function coversAll(wide: readonly string[] = [], narrow: readonly string[] = []): boolean {
  const isCovered = (inner: string) =>
    wide.some((outer) => toRegExp(outer, '[\\d?]', '[\\d?*]*').test(inner));
  return wide.length === 0 || (narrow.length > 0 && narrow.every(isCovered));
}
