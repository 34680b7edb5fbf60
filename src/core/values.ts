/** Parsers for the values that people type in options, config files and scenarios. */
import { closest } from 'fastest-levenshtein';
import { UsageError } from './errors.js';
import { quoted } from './text.js';

/** Letter case, stray spaces and `_` for `-` make no difference in a keyword. */
export const keyword = (text: string): string =>
  text.normalize('NFKC').trim().toLowerCase().replaceAll('_', '-');

export const nearest = (text: string, choices: readonly string[]): string =>
  closest(keyword(text).slice(0, 60), choices);

export function parseChoice<T extends string>(text: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === keyword(text));
  if (choice !== undefined) return choice;
  throw new UsageError(
    `${quoted(text)} is unknown; did you mean "${nearest(text, choices)}"? ` +
      `Choose from: ${choices.join(', ')}`,
  );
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

/** Milliseconds, or undefined when the text is not a number with a unit. */
export function readDuration(text: string): number | undefined {
  if (text.trim() === '0') return 0;
  const [, count, unit] = /^(\d+(?:\.\d+)?) *(ms|s|m|min|h)$/.exec(keyword(text)) ?? [];
  const unitMs = UNIT_MS[unit ?? ''];
  return unitMs === undefined ? undefined : Math.round(Number(count) * unitMs);
}

export function parseDuration(text: string, minMs = 0): number {
  const ms = readDuration(text);
  if (ms === undefined) {
    throw new UsageError(
      /^\s*\d+\s*$/.test(text)
        ? `${quoted(text)} has no unit; did you mean "${text.trim()}s"?`
        : `${quoted(text)} is not a duration; write it like 500ms, 30s or 2m`,
    );
  }
  if (ms < minMs || ms > MAX_DURATION_MS) {
    throw new UsageError(`${quoted(text)} must be from ${formatDuration(minMs)} to 24h`);
  }
  return ms;
}

export const formatDuration = (ms: number): string => (ms % 1000 ? `${ms}ms` : `${ms / 1000}s`);
