/** Removes everything that a replay does not need from a line of text. */
import type { CallerId } from '../modem/caller-id.js';
import { isNumericResult } from '../modem/command/basic-commands.js';
import { parseResult, type Rate, type Result } from '../modem/results.js';

/** Replaces each character with `x`, except PPP flags, from which a line detects data mode. */
export const blot = (text: string): string => text.replace(/[^~]/g, 'x');

const MODEM_WORD = new RegExp(
  `^(?:${[
    'OK|ERROR|NO|CARRIER|ANSWER|DELAYED|BLACKLISTED|BUSY|DIAL|TONE|DIALTONE|LINE|IN|USE|VCON',
    'CONNECT|PROTOCOL|COMPRESSION|PMHR|MCR|MRR|ER|DR|ILRR|MHnack|Disconnecting|Reconnecting',
    'TX|RX|ARQ|LAPM?|MNP\\d?|NoEC|NONE|REL|V(?:2[123]|3[24]|4[24]|9[02])(?:B|bis)?',
    'C?RING|RINGING|DATE|TIME|NAME|MESG|NMBR|DDN|CLID|CLIP|CID|DAD|NDID|DNIS|ANID|CDID|USER|PASS|CALLE[RD]|NUMBER|ID',
  ].join('|')})$`,
  'i',
);

/** Rates up to V.34 are 75 or multiples of 100 bit/s. V.90 rates go in steps of 8000/6 bit/s. */
const isUsualRate = ({ bps }: Rate): boolean =>
  bps === 75 || bps % 100 === 0 || (bps <= 56_000 && (3 * bps + 2) % 4000 <= 3);

const isPcmRange = ({ bps }: Rate): boolean => bps >= 28_000 && bps <= 64_000;

export interface Allowance {
  /** Returns the replacement for a phone number. */
  number: (text: string) => string;
  /** Whether to keep a non-standard rate in the 56k range. Some makers' modems print such rates. */
  anyRate: boolean;
}

/** The fields of every kind of `Result`, merged into one type. */
interface Meaning extends CallerId {
  kind: Result['kind'];
  rates?: Rate[] | undefined;
  code?: number;
}

const MEANING = ['kind', 'calling', 'called', 'doubtful', 'code', 'rates', 'bps', 'direction'];
const sameMeaning = (a: Meaning, b: Meaning): boolean =>
  JSON.stringify(a, MEANING) === JSON.stringify(b, MEANING);

const allowed = (meaning: Meaning, { number, anyRate }: Allowance): Meaning => ({
  ...meaning,
  rates: meaning.rates?.filter((rate) => isUsualRate(rate) || (anyRate && isPcmRange(rate))),
  calling: meaning.calling && number(meaning.calling),
  called: meaning.called && number(meaning.called),
});

const digitsOf = ({ calling, called }: Meaning) =>
  [calling, called].map((number) => number?.replace('+', ''));

/** Formats a result in a canonical form, for use when redaction would change how it is parsed. */
function spell({ kind, rates = [], code, calling, called, doubtful }: Meaning): string {
  if (code !== undefined) return `+PMHR: ${code}`;
  if (kind === 'progress') return 'PROTOCOL: x';
  const words = [
    kind === 'caller-id' ? 'DATE=0' : kind.replaceAll('-', ' ').toUpperCase(),
    rates.map(({ bps, direction = '' }) => bps.toString() + direction.toUpperCase()).join('/'),
    called !== undefined && `NDID=${called ?? 'O'}`,
    doubtful && 'NAME=x',
    calling !== undefined && `NMBR=${calling ?? 'O'}`,
  ];
  return words.filter(Boolean).join(' ');
}

/**
 * Returns a line that parses to the same result and contains only known modem keywords and the
 * values that `policy` allows. All other words are replaced by `x`s.
 */
export function redactLine(text: string, allowance: Allowance): string {
  const found: Meaning = parseResult(text);
  if (isNumericResult(text)) return text.length === 1 ? text : '0'.repeat(text.length);
  if (found.kind === 'other') return blot(text);

  const wanted = allowed(found, allowance);
  const values =
    wanted.rates?.map(({ bps }) => bps) ?? (wanted.code === undefined ? [] : [wanted.code]);
  const isKept = (word: string) =>
    MODEM_WORD.test(word) || values.some((value) => String(value) === word.replace(/[TR]X$/i, ''));
  const redacted = text
    .replace(/(?<=NAME *[=:]).*/i, blot)
    .replace(/[^ :=,/;+"_.-]+/g, (word) =>
      isKept(word) ? word : (digitsOf(wanted)[digitsOf(found).indexOf(word)] ?? blot(word)),
    );
  return sameMeaning(parseResult(redacted), wanted) ? redacted : spell(wanted);
}

/** Redacts a response to `command`. Only a small number or a `#UD` termination cause is kept. */
export function redactReply(text: string, command: string): string {
  const [, cause] = /^DIAG *<2A4D3263[^>]* (60=[0-9A-F]{1,2})\b/i.exec(text) ?? [];
  if (cause && /#UD/i.test(command)) return `DIAG <2A4D3263 ${cause}>`;
  const value = /^(?:(\+\w+) *[:=] *)?\d{1,3}$/.exec(text);
  return value && command.endsWith(`${value[1] ?? ''}?`) ? text : blot(text);
}
