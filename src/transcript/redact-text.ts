/** Takes out of a line of text all that a replay can do without. */
import type { CallerId } from '../modem/caller-id.js';
import { isNumericResult } from '../modem/command/talk.js';
import { parseResult, type Rate, type Result } from '../modem/results.js';

/** Flags stay, as they tell a line that the modem is in data mode. */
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

/** The rates of V.34 and older are whole hundreds, and those of V.90 go in steps of 8000/6. */
const isUsualRate = ({ bps }: Rate): boolean =>
  bps === 75 || bps % 100 === 0 || (bps <= 56_000 && (3 * bps + 2) % 4000 <= 3);

const isPcmRange = ({ bps }: Rate): boolean => bps >= 28_000 && bps <= 64_000;

export interface Allowance {
  /** What stands in for a phone number. */
  number: (number: string) => string;
  /** Whether a 56k rate may stay that no standard has, as some makers print them. */
  anyRate: boolean;
}

/** All that a result can say, in one shape. */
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

/** A result in its plainest form, for when the modem's own form does not survive. */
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

/** A line that means the same to holdline, with no word in it but those that modems use. */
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

/** Of an answer to `command`, only a small value or the reason for a call's end. */
export function redactReply(text: string, command: string): string {
  const [, cause] = /^DIAG *<2A4D3263[^>]* (60=[0-9A-F]{1,2})\b/i.exec(text) ?? [];
  if (cause && /#UD/i.test(command)) return `DIAG <2A4D3263 ${cause}>`;
  const value = /^(?:(\+\w+) *[:=] *)?\d{1,3}$/.exec(text);
  return value && command.endsWith(`${value[1] ?? ''}?`) ? text : blot(text);
}
