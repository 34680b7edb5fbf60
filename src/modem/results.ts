/** Reads one line of a modem's output by its meaning, whatever the vendor's spelling. */
import { isGrant } from '../core/hold-timeout.js';

/** Undefined: the line does not say. Null: it says that the number is private or unavailable. */
export interface Numbers {
  calling?: string | null | undefined;
  called?: string | null | undefined;
}

export interface Rate {
  bps: number;
  direction: 'tx' | 'rx' | undefined;
}

type PlainKind = 'ok' | 'error' | 'no-carrier' | 'no-answer' | 'busy' | 'no-dial-tone' | 'progress';

export type Result =
  | { kind: PlainKind | 'other' }
  | ({ kind: 'ring' | 'caller-id' } & Numbers)
  | { kind: 'connect' | 'carrier'; rates: Rate[] }
  | { kind: 'hold' | 'hold-refused'; code: number };

const plain = (kind: PlainKind) => (): Result => ({ kind });

export const isPhoneNumber = (text: string): boolean => /^\+?[0-9*#]{1,32}$/.test(text);

/** Digits alone are a number. `P`, `O`, `PRIVATE` and the like are none. */
function phoneNumber(text = ''): string | null {
  const digits = text.replace(/["\s().-]/g, '');
  return isPhoneNumber(digits) ? digits : null;
}

/** Each number that stands alone, so not the 42 of V42bis, with its TX or RX label if any. */
function rates(text = ''): Rate[] {
  const spelled = text
    .toLowerCase()
    .replace(/\b(\d{1,3}),(\d{3})\b/g, '$1$2')
    .replace(/\b(\d\d(?:\.\d)?)k\b/g, (_, thousands) =>
      String(Math.round(Number(thousands) * 1000)),
    );
  const labelLeads = /^\D*\b[tr]x/.test(spelled) || /\b[tr]x[:=]/.test(spelled);
  const pattern = labelLeads
    ? /(?:\b(?<label>[tr]x)[:= ]*|(?<![a-z\d.]))(?<bps>\d{2,7})(?!\d)/g
    : /(?<![a-z\d.])(?<bps>\d{2,7})(?!\d)(?:[: ]?(?<label>[tr]x))?/g;
  return [...spelled.matchAll(pattern)]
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

const callerId = (calling?: string): Result => ({
  kind: 'caller-id',
  calling: phoneNumber(calling),
});

const FORMS: [RegExp, (...groups: (string | undefined)[]) => Result][] = [
  [/^\+PMHR ?[:=] *(\d{1,2})$/i, holdReport],
  [/^OK$/i, plain('ok')],
  [/^ERROR$/i, plain('error')],
  [/^NO ?CARRIER$/i, plain('no-carrier')],
  [/^(?:NO ?ANSWER|DELAYED\b.*|BLACKLISTED)$/i, plain('no-answer')],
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
  [/^(?:(?:DDN_)?NMBR|DDN|CLID|CALLER(?:'S)? (?:NUMBER|ID)) *[=:](.*)$/i, callerId],
  [/^\+CLIP ?:([^,]*)/i, callerId],
  // Some modems put the fields on one line. NAME is the caller's to choose, so it is not searched.
  [/^(?:(?:DATE|TIME) *= *\d+[ ,;]*)+NMBR *= *([^ ,;]*)/i, callerId],
  [
    /^(?:NDID|DNIS|CALLED NUMBER) *[=:](.*)$/i,
    (to) => ({ kind: 'caller-id', called: phoneNumber(to) }),
  ],
  [/^(?:DATE|TIME|NAME|MESG) *[=:]/i, () => ({ kind: 'caller-id' })],
  [/^(?:\+(?:MCR|ER|DR|ILRR)|PROTOCOL|COMPRESSION) ?:|^MHnack\b|^RINGING$/i, plain('progress')],
];

export function parseResult(line: string): Result {
  const text = line.trim();
  for (const [pattern, build] of FORMS) {
    const match = pattern.exec(text);
    if (match) return build(...match.slice(1));
  }
  return { kind: 'other' };
}
