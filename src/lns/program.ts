/** Builds the arguments and environment of the PPP program that `--exec` runs for a session. */
import { UsageError } from '../core/errors.js';
import { suggest } from '../core/values.js';
import type { CallDetails } from './lns-call.js';

const PLACEHOLDER = /\{([a-z-]+)\}/g;

/**
 * Returns the text if it is a phone number, and otherwise `fallback`. The text comes from the LAC,
 * and the program could interpret arbitrary text as an option.
 */
export const safeNumber = (text: string | null, fallback = 'unknown'): string =>
  /^\+?[0-9*#]{1,40}$/.test(text ?? '') ? (text ?? '') : fallback;

const PLACEHOLDER_VALUES: Record<string, (call: CallDetails) => string | number> = {
  address: (call) => call.lease?.address ?? '',
  session: (call) => call.session,
  calling: (call) => safeNumber(call.calling),
  called: (call) => safeNumber(call.called),
  'tx-speed': (call) => call.txSpeed,
  'rx-speed': (call) => call.rxSpeed,
  lac: (call) => call.lac,
};

export function checkPlaceholders(words: readonly string[], hasPool: boolean): void {
  for (const [, name = ''] of words.join(' ').matchAll(PLACEHOLDER)) {
    if (!Object.hasOwn(PLACEHOLDER_VALUES, name)) {
      const hint = suggest(name, Object.keys(PLACEHOLDER_VALUES), (choice) => `{${choice}}`);
      throw new UsageError(`{${name}} is unknown; ${hint}`);
    }
    if (name === 'address' && !hasPool) throw new UsageError('{address} needs --pool');
  }
}

export const programArguments = (words: readonly string[], call: CallDetails): string[] =>
  words.map((word) =>
    word.replace(PLACEHOLDER, (text, name: string) =>
      String(PLACEHOLDER_VALUES[name]?.(call) ?? text),
    ),
  );

/** Returns a variable for each of the placeholders in `names`. */
export const programEnvironment = (
  call: CallDetails,
  names = Object.keys(PLACEHOLDER_VALUES),
): Record<string, string> =>
  Object.fromEntries(
    names.map((name) => [
      `HOLDLINE_${name.toUpperCase().replace('-', '_')}`,
      String(PLACEHOLDER_VALUES[name]?.(call)),
    ]),
  );
