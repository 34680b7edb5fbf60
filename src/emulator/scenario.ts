/** Parses the emulator's steps, from a scenario file or standard input. See docs/emulator.md. */
import { UsageError, withErrorLocation } from '../core/errors.js';
import { quoted } from '../core/text.js';
import {
  normalizeKeyword,
  parseChoice,
  parseDuration,
  parseInteger,
  parseSwitch,
} from '../core/values.js';
import { MIN_PACKET_BYTES } from '../ppp/ppp-client.js';
import { QUIRK_NAMES, type Quirk } from './quirks.js';
import { LINE_KINDS, type LineKind } from './sides.js';

export const MAX_STEPS = 100_000;
const MAX_SEND_BYTES = 100_000_000;
const DEFAULT_EXPECT_MS = 30_000;

const CONDITIONS = [
  'ready',
  'idle',
  'ringing',
  'listening',
  'dial-tone',
  'online',
  'held',
] as const;
const VERBS_WITHOUT_ARGUMENTS = [
  'login',
  'hold',
  'resume',
  'hangup',
  'cleardown',
  'noise',
  'reset',
  'unplug',
  'plug',
  'quit',
] as const;
const VERBS = [
  'call',
  'ring',
  'ping',
  'send',
  'wait',
  'expect',
  'quirk',
  'retrain',
  'line',
  ...VERBS_WITHOUT_ARGUMENTS,
] as const;

export type Condition = (typeof CONDITIONS)[number];

export type Step = { text: string } & (
  | { verb: (typeof VERBS_WITHOUT_ARGUMENTS)[number] }
  | { verb: 'call' | 'ring'; from: string | undefined; to: string | undefined }
  | { verb: 'ping'; count: number }
  | { verb: 'send'; bytes: number }
  | { verb: 'retrain'; speed: number }
  | { verb: 'line'; kind: LineKind }
  | { verb: 'wait'; ms: number }
  | { verb: 'expect'; condition: Condition; ms: number }
  | { verb: 'quirk'; quirk: Quirk; on: boolean }
);

function parsePhoneNumber(text: string | undefined): string | undefined {
  const withheld = { private: 'P', unavailable: 'O' }[normalizeKeyword(text ?? '')];
  if (typeof withheld === 'string') return withheld;
  if (text === undefined || /^\+?[\d*-]{1,32}$/.test(text)) return text;
  throw new UsageError(`${quoted(text)} is not a phone number; use digits, private or unavailable`);
}

/** Builds a step, and removes its verb and arguments from the front of `words`. */
function buildStep(text: string, words: string[]): Step {
  const takeWord = (fallback = '') => words.shift() ?? fallback;
  const takeValueAfter = (marker: string) =>
    normalizeKeyword(words[0] ?? '') === marker ? (takeWord(), takeWord()) : undefined;
  const takeRest = () => words.splice(0).join(' ');
  const verb = parseChoice(takeWord(), VERBS);
  switch (verb) {
    case 'call':
    case 'ring':
      return {
        text,
        verb,
        from: parsePhoneNumber(takeValueAfter('from')),
        to: parsePhoneNumber(takeValueAfter('to')),
      };
    case 'ping':
      return { text, verb, count: parseInteger(takeWord('1'), 1, 100_000) };
    case 'send':
      return { text, verb, bytes: parseInteger(takeWord(), MIN_PACKET_BYTES, MAX_SEND_BYTES) };
    case 'retrain':
      return { text, verb, speed: parseInteger(takeWord(), 300, 64_000) };
    case 'line':
      return { text, verb, kind: parseChoice(takeWord(), LINE_KINDS) };
    case 'wait':
      return { text, verb, ms: parseDuration(takeRest()) };
    case 'expect': {
      const condition = parseChoice(takeWord(), CONDITIONS);
      return {
        text,
        verb,
        condition,
        ms: words.length ? parseDuration(takeRest()) : DEFAULT_EXPECT_MS,
      };
    }
    case 'quirk':
      return {
        text,
        verb,
        quirk: parseChoice(takeWord(), QUIRK_NAMES),
        on: parseSwitch(takeWord('on')),
      };
    default:
      return { text, verb };
  }
}

/** Parses one line. Returns undefined for a blank line or a comment. */
export function parseStep(line: string): Step | undefined {
  const words = line.replace(/#.*/, '').split(/\s+/).filter(Boolean);
  if (words.length === 0) return undefined;
  const step = buildStep(words.join(' ').toLowerCase(), words);
  if (words.length === 0) return step;
  // Do not quote the words, which are probably a name and a password.
  if (step.verb === 'login') {
    throw new UsageError(
      'nothing belongs after login; give the login with --user and --password-file',
    );
  }
  const hint = 'from' in step ? `write it as: ${step.verb} from NUMBER to NUMBER` : 'remove it';
  throw new UsageError(`${quoted(words.join(' '))} does not belong after ${step.verb}; ${hint}`);
}

export function parseScenario(lines: Iterable<string>): Step[] {
  const steps: Step[] = [];
  let lineNumber = 0;
  for (const line of lines) {
    withErrorLocation(`line ${++lineNumber}`, () => {
      const version = /^\s*holdline-scenario\s+(\S+)\s*$/i.exec(line)?.[1];
      if (version !== undefined && version !== '1') {
        throw new UsageError(`scenario version ${quoted(version)} is unknown; upgrade holdline`);
      }
      const step = version === undefined && parseStep(line);
      if (step && steps.push(step) > MAX_STEPS) {
        throw new UsageError(`more than ${MAX_STEPS} steps; split the file`);
      }
    });
  }
  return steps;
}
