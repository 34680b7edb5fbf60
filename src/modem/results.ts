/** Parses one line of a modem's output into a `Result`, accepting each vendor's spelling. */
import { isGrant } from '../core/hold-timeout.js';
import {
  textBeforeFields,
  phoneNumber,
  readFields,
  STARTS_WITH_FIELD,
  type CallerId,
} from './caller-id.js';

export type { CallNumbers } from './caller-id.js';

export interface Rate {
  bps: number;
  direction: 'tx' | 'rx' | undefined;
}

type PlainKind = 'ok' | 'error' | 'no-carrier' | 'no-answer' | 'busy' | 'no-dial-tone' | 'progress';

export type Result =
  | { kind: PlainKind | 'other' }
  | ({ kind: 'ring' | 'caller-id' } & CallerId)
  | ({ kind: 'connect'; rates: Rate[] } & CallerId)
  | { kind: 'carrier'; rates: Rate[] }
  | { kind: 'hold' | 'hold-refused'; code: number };

const plain = (kind: PlainKind) => (): Result => ({ kind });

/**
 * Extracts the rates from `text`, each with its TX or RX label if it has one. Digits inside a word,
 * such as the 42 of V42bis, are not a rate.
 */
function rates(text = ''): Rate[] {
  const normalized = text
    .toLowerCase()
    .replace(/\b(\d{1,3}),(\d{3})\b/g, '$1$2')
    .replace(/\b(\d\d(?:\.\d)?)k\b/g, (_, thousands) =>
      String(Math.round(Number(thousands) * 1000)),
    )
    // In `TX/RX 56000/31200` and `56000/31200 TX/RX`, the labels apply to the rates in order.
    .replace(
      /\b([tr]x) ?\/ ?([tr]x)[:= ]*(\d+)(?: ?[/,] ?(\d+))?/,
      (_, first: string, second: string, one: string, other: string = one) =>
        `${first}:${one} ${second}:${other}`,
    )
    .replace(/(\d+) ?\/ ?(\d+)[ (]*([tr]x) ?\/ ?([tr]x)\b/, '$3:$1 $4:$2');
  const labelLeads = /^\D*\b[tr]x/.test(normalized) || /\b[tr]x[:=]/.test(normalized);
  const pattern = labelLeads
    ? /(?:\b(?<label>[tr]x)[:= ]*|(?<![a-z\d.]))(?<bps>\d{2,7})(?!\d)/g
    : /(?<![a-z\d.])(?<bps>\d{2,7})(?!\d)(?:[: ]?(?<label>[tr]x))?/g;
  return [...normalized.matchAll(pattern)]
    .map(({ groups }) => ({
      bps: Number(groups?.bps),
      direction: groups?.label as Rate['direction'],
    }))
    .filter(({ bps }) => bps === 75 || bps >= 300);
}

function holdReport(digits = ''): Result {
  const code = Number(digits);
  if (isGrant(code)) return { kind: 'hold', code };
  return code === 0 || code === 14 ? { kind: 'hold-refused', code } : { kind: 'other' };
}

const FORMS: [RegExp, (...groups: (string | undefined)[]) => Result][] = [
  [/^\+PMHR ?[:=] *(\d{1,2})$/i, holdReport],
  [/^OK$/i, plain('ok')],
  [/^ERROR$/i, plain('error')],
  [/^NO ?CARRIER$/i, plain('no-carrier')],
  [/^(?:NO ?ANSWER|DELAYED\b.*|BLACKLIST(?:ED| FULL)|VOICE)$/i, plain('no-answer')],
  [/^BUSY$/i, plain('busy')],
  [/^(?:NO ?DIAL ?TONE|NO LINE|LINE IN USE)$/i, plain('no-dial-tone')],
  [/^CONNECT(?![a-z])(.*)$/i, (rest) => ({ kind: 'connect', rates: rates(rest) })],
  [/^CARRIER(?![a-z])(.*)$/i, (rest) => ({ kind: 'carrier', rates: rates(rest) })],
  [/^\+MRR ?:(.*)$/i, (rest) => ({ kind: 'carrier', rates: rates(rest?.replace(',', ' ')) })],
  [
    /^RING ?\d?;([^;]*);?([^;]*)/i,
    (from, to) => ({ kind: 'ring', calling: phoneNumber(from), called: phoneNumber(to) }),
  ],
  [/^RING ?\d?\/(.*)$/i, (to) => ({ kind: 'ring', called: phoneNumber(to) })],
  [/^(?:RING(?: *\d+| *[A-D]| +\w+)?|\+CRING ?:.*)$/i, () => ({ kind: 'ring' })],
  [/^\+CLIP ?:([^,]*)/i, (from) => ({ kind: 'caller-id', calling: phoneNumber(from) })],
  // An Si2493 prints these as caller ID begins: line reversal, alert tone, and mark signal.
  [/^(?:FLASH|STAS|CIDM|POLARITY REVERSAL)$/i, () => ({ kind: 'caller-id' })],
  [/^(?:\+(?:MCR|ER|DR|ILRR)|PROTOCOL|COMPRESSION) ?:|^MHnack\b|^RINGING$/i, plain('progress')],
];

function parseForm(text: string): Result {
  for (const [pattern, build] of FORMS) {
    const match = pattern.exec(text);
    if (match) return build(...match.slice(1));
  }
  return { kind: 'other' };
}

export function parseResult(line: string): Result {
  const text = line.trim();
  if (STARTS_WITH_FIELD.test(text)) return { kind: 'caller-id', ...readFields(text) };
  // RING and CONNECT may be followed by caller ID fields, as in `RING CID: 5550100`.
  const head = /^(?:RING|CONNECT)/i.test(text) ? textBeforeFields(text) : text;
  const result = parseForm(head === text ? text : head.replace(/[ ,;]+$/, ''));
  return head === text || result.kind === 'other' ? result : { ...result, ...readFields(text) };
}

export const isNoCarrier = (text: string): boolean => parseResult(text).kind === 'no-carrier';
