/** Parsers for the values that people type in options, config files and scenarios. */
import { distance } from 'fastest-levenshtein';
import { UsageError } from './errors.js';
import { printable, quoted } from './text.js';

/** Normalizes a keyword: ignores letter case and surrounding spaces, and reads `_` as `-`. */
export const normalizeKeyword = (text: string): string =>
  text.normalize('NFKC').trim().toLowerCase().replaceAll('_', '-');

/**
 * Rejects text that was decoded with the wrong encoding, so that no value is parsed from it. A
 * decoder substitutes U+FFFD for bytes that it cannot read.
 */
export function checkDecoded(text: string): string {
  if (!/[\0\uFFFD]/.test(text)) return text;
  throw new UsageError('not UTF-8 or UTF-16 text; save the file as UTF-8');
}

const MAX_LISTED = 60;
const sortedLetters = (text: string) => text.split('').sort().join('');

/** Returns the edit distance between two words. Two swapped letters count as one edit. */
function countTypos(typed: string, choice: string): number {
  const edits = distance(typed, choice);
  return edits === 2 && sortedLetters(typed) === sortedLetters(choice) ? 1 : edits;
}

/**
 * Returns the choice that was probably meant: the closest one within a few typos, or else the only
 * one that `text` abbreviates.
 */
export function likelyChoice(text: string, choices: readonly string[]): string | undefined {
  const typed = normalizeKeyword(text).slice(0, 100);
  const [best] = choices
    .map((choice) => ({ choice, count: countTypos(typed, normalizeKeyword(choice)) }))
    .filter(({ count }) => count <= Math.min(3, typed.length / 3))
    .sort((a, b) => a.count - b.count);
  const longer = choices.filter((choice) => `-${normalizeKeyword(choice)}`.includes(`-${typed}`));
  return best?.choice ?? (typed.length > 1 && longer.length === 1 ? longer[0] : undefined);
}

function formatChoices(choices: readonly string[]): string {
  const more = choices.length > MAX_LISTED ? ` and ${choices.length - MAX_LISTED} more` : '';
  return printable(choices.slice(0, MAX_LISTED).join(', ')) + more;
}

/** Returns the hint for a word that is not in `choices`: the likely choice, or else the list. */
export function suggest(
  text: string,
  choices: readonly string[],
  show = (choice: string) => `"${choice}"`,
): string {
  const likely = likelyChoice(text, choices);
  return likely === undefined
    ? `choose from: ${formatChoices(choices)}`
    : `did you mean ${show(likely)}?`;
}

export function parseChoice<T extends string>(text: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === normalizeKeyword(text));
  if (choice !== undefined) return choice;
  throw new UsageError(`${quoted(text)} is unknown; ${suggest(text, choices)}`);
}

export function parseInteger(text: string, min: number, max: number): number {
  const value = /^\s*-?\d+\s*$/.test(text) ? Number(text) : NaN;
  if (value >= min && value <= max) return value;
  const hint = Number.isNaN(value) ? '' : `; the nearest is ${value < min ? min : max}`;
  throw new UsageError(`${quoted(text)} must be a whole number from ${min} to ${max}${hint}`);
}

export function parseSwitch(text: string): boolean {
  return ['true', 'on', 'yes'].includes(
    parseChoice(text, ['true', 'false', 'on', 'off', 'yes', 'no']),
  );
}

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };
const MAX_DURATION_MS = 24 * 3_600_000;

const DURATION_PART = /(\d+(?:\.\d+)?) *(ms|s|min|m|h) */gy;

/** A duration in the library's options. */
export type Duration = `${number}${'ms' | 's' | 'm' | 'h'}${string}` | '0' | 0;

/**
 * Converts text like `90s` or `1m30s`, with the larger units first, to milliseconds. Returns
 * undefined if the text is not a duration.
 */
export function readDuration(text: string): number | undefined {
  const typed = normalizeKeyword(text);
  if (typed === '0') return 0;
  let [ms, used, lastUnitMs] = [0, 0, Infinity];
  for (const [part, count, unit = ''] of typed.matchAll(DURATION_PART)) {
    const unitMs = UNIT_MS[unit] ?? Infinity;
    if (unitMs >= lastUnitMs) return undefined;
    ms += Number(count) * unitMs;
    used += part.length;
    lastUnitMs = unitMs;
  }
  return used > 0 && used === typed.length ? Math.round(ms) : undefined;
}

export function parseDuration(text: string, minMs = 0, maxMs = MAX_DURATION_MS): number {
  const ms = readDuration(text);
  if (ms === undefined) {
    throw new UsageError(
      /^\s*\d+\s*$/.test(text)
        ? `${quoted(text)} has no unit; did you mean "${text.trim()}s"?`
        : `${quoted(text)} is not a duration; write it like 500ms, 30s, 2m or 1m30s`,
    );
  }
  if (ms < minMs || ms > maxMs) {
    const max = maxMs === MAX_DURATION_MS ? '24h' : formatDuration(maxMs);
    throw new UsageError(`${quoted(text)} must be from ${formatDuration(minMs)} to ${max}`);
  }
  return ms;
}

export const formatDuration = (ms: number): string => (ms % 1000 ? `${ms}ms` : `${ms / 1000}s`);

/** Returns an argument of a library method as text, because JavaScript can pass any value. */
export function argumentText(name: string, argument: unknown): string {
  if (typeof argument === 'string' || typeof argument === 'number') return String(argument);
  throw new UsageError(
    `the ${name} must be a string, and not ${argument === null ? 'null' : typeof argument}`,
  );
}
