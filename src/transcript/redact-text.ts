/** Removes everything that a replay does not need from a line of text. */
import { readBareNumber, type CallerId } from '../modem/caller-id.js';
import { isNumericResult } from '../modem/command/basic-commands.js';
import { PROTOCOL_NAME } from '../modem/protocols.js';
import { parseResult, type Rate, type Result } from '../modem/results.js';

/** Replaces each character with `x`, except PPP flags, from which a line detects data mode. */
export const maskText = (text: string): string => text.replace(/[^~]/g, 'x');

const MODEM_WORD = new RegExp(
  `^(?:${[
    'OK|ERROR|NO|CARRIER|ANSWER|DELAYED|BLACKLISTED|BUSY|DIAL|TONE|DIALTONE|LINE|IN|USE|VCON',
    'BLACKLIST|FULL|VOICE|FLASH|STAS|CIDM|POLARITY|REVERSAL|NBR|CALLERID|FM|TO',
    'CONNECT|PROTOCOL|COMPRESSION|PMHR|MCR|MRR|ER|DR|ILRR|MHnack|Disconnecting|Reconnecting',
    'TX|RX|ARQ|LAPM?|MNP\\d?|NoEC|NONE|REL',
    'C?RING|RINGING|DATE|TIME|NAME|MESG|NMBR|DDN|CLID|CLIP|CID|DAD|NDID|DNIS|ANID|CDID|USER|PASS|CALLE[RD]|NUMBER|ID',
    PROTOCOL_NAME.source,
  ].join('|')})$`,
  'i',
);

const WORD = new RegExp(`${PROTOCOL_NAME.source}|[^ :=,/;+"_.-]+`, 'gi');

/** Rates up to V.34 are 75 or multiples of 100 bit/s. V.90 rates go in steps of 8000/6 bit/s. */
const isUsualRate = ({ bps }: Rate): boolean =>
  bps === 75 || bps % 100 === 0 || (bps <= 56_000 && (3 * bps + 2) % 4000 <= 3);

const isPcmRange = ({ bps }: Rate): boolean => bps >= 28_000 && bps <= 64_000;

export interface RedactionPolicy {
  /** Returns the replacement for a phone number. */
  replaceNumber: (text: string) => string;
  /** Whether to keep a non-standard rate in the 56k range. Some makers' modems print such rates. */
  keepsAnyPcmRate: boolean;
}

/** The fields of every kind of `Result`, merged into one type. */
interface ResultFields extends CallerId {
  kind: Result['kind'];
  rates?: Rate[] | undefined;
  code?: number;
}

const COMPARED_FIELDS = [
  'kind',
  'calling',
  'called',
  'doubtful',
  'code',
  'rates',
  'bps',
  'direction',
];
const haveSameFields = (a: ResultFields, b: ResultFields): boolean =>
  JSON.stringify(a, COMPARED_FIELDS) === JSON.stringify(b, COMPARED_FIELDS);

const applyPolicy = (
  fields: ResultFields,
  { replaceNumber, keepsAnyPcmRate }: RedactionPolicy,
): ResultFields => ({
  ...fields,
  rates: fields.rates?.filter((rate) => isUsualRate(rate) || (keepsAnyPcmRate && isPcmRange(rate))),
  calling: fields.calling && replaceNumber(fields.calling),
  called: fields.called && replaceNumber(fields.called),
});

const digitsOf = ({ calling, called }: ResultFields) =>
  [calling, called].map((number) => number?.replace('+', ''));

/** Formats a result in a canonical form, for use when redaction would change how it is parsed. */
function formatResult({ kind, rates = [], code, calling, called, doubtful }: ResultFields): string {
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
export function redactLine(text: string, policy: RedactionPolicy): string {
  const parsed: ResultFields = parseResult(text);
  if (isNumericResult(text)) return text.length === 1 ? text : '0'.repeat(text.length);
  if (readBareNumber(text)) return '0'.repeat(text.length);
  if (parsed.kind === 'other') return maskText(text);

  const expected = applyPolicy(parsed, policy);
  const values =
    expected.rates?.map(({ bps }) => bps) ?? (expected.code === undefined ? [] : [expected.code]);
  const isKept = (word: string) =>
    MODEM_WORD.test(word) || values.some((value) => String(value) === word.replace(/[TR]X$/i, ''));
  const redacted = text
    .replace(/(?<=NAME *[=:]).*/i, maskText)
    .replace(WORD, (word) =>
      isKept(word) ? word : (digitsOf(expected)[digitsOf(parsed).indexOf(word)] ?? maskText(word)),
    );
  return haveSameFields(parseResult(redacted), expected) ? redacted : formatResult(expected);
}

/** Redacts a response to `command`. Only a small number or a `#UD` termination cause is kept. */
export function redactReply(text: string, command: string): string {
  const [, cause] = /^DIAG *<2A4D3263[^>]* (60=[0-9A-F]{1,2})\b/i.exec(text) ?? [];
  if (cause && /#UD/i.test(command)) return `DIAG <2A4D3263 ${cause}>`;
  const value = /^(?:(\+\w+) *[:=] *)?\d{1,3}$/.exec(text);
  return value && command.endsWith(`${value[1] ?? ''}?`) ? text : maskText(text);
}
