/** Takes out of a frame or a line of text all that a replay can do without. */
import { parseResult, type Rate, type Result } from '../modem/results.js';
import { encodeFrame } from '../ppp/hdlc.js';
import { buildOptions, Code, headerLength, Option, parseLcp, parseOptions } from '../ppp/lcp.js';

const AUTHENTICATION = 3;
/** The LCP options that say how the link works, with their greatest length. */
const KEPT_OPTIONS = new Map<number, number>([
  [Option.mru, 2],
  [Option.accm, 4],
  [AUTHENTICATION, 3],
]);
const LCP_HEADER_BYTES = 4;

/** A frame for the line with the same protocol, length and LCP header, and a right FCS. */
export function redactFrame(frame: Buffer): Buffer {
  const packet = parseLcp(frame);
  const kept = Math.min(frame.length, headerLength(frame) + (packet ? LCP_HEADER_BYTES : 0));
  const masked = Buffer.from(frame).fill('x', kept);
  const options = packet && packet.code <= Code.configureReject && parseOptions(packet.data);
  if (options) {
    const redacted = options.map(({ type, value }) => ({
      type,
      value:
        value.length <= (KEPT_OPTIONS.get(type) ?? 0) ? value : Buffer.alloc(value.length, 'x'),
    }));
    buildOptions(redacted).copy(masked, kept);
  }
  return encodeFrame(masked);
}

/** Flags stay, as they tell a line that the modem is in data mode. */
export const blot = (text: string): string => text.replace(/[^~]/g, 'x');

const MODEM_WORD = new RegExp(
  `^(?:${[
    'OK|ERROR|NO|CARRIER|ANSWER|DELAYED|BLACKLISTED|BUSY|DIAL|TONE|DIALTONE|LINE|IN|USE|VCON',
    'CONNECT|PROTOCOL|COMPRESSION|PMHR|MCR|MRR|ER|DR|ILRR|MHnack|Disconnecting|Reconnecting',
    'TX|RX|ARQ|LAPM?|MNP\\d?|NoEC|NONE|REL|V(?:2[123]|3[24]|4[24]|9[02])(?:B|bis)?',
    'C?RING|RINGING|DATE|TIME|NAME|MESG|NMBR|DDN|CLID|CLIP|CID|DAD|NDID|DNIS|CALLE[RD]|NUMBER|ID',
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

function allowed(result: Result, { number, anyRate }: Allowance): Result {
  if ('rates' in result) {
    const mayStay = (rate: Rate) => isUsualRate(rate) || (anyRate && isPcmRange(rate));
    return { ...result, rates: result.rates.filter(mayStay) };
  }
  if (result.kind !== 'ring' && result.kind !== 'caller-id') return result;
  const { calling, called } = result;
  return { ...result, calling: calling && number(calling), called: called && number(called) };
}

/** The numbers in a result, in a fixed order. */
function numbersIn(result: Result): string[] {
  if ('rates' in result) return result.rates.map(({ bps }) => String(bps));
  if ('code' in result) return [String(result.code)];
  if (result.kind !== 'ring' && result.kind !== 'caller-id') return [];
  return [result.calling, result.called].map((number) => number?.replace('+', '') ?? '');
}

/** A result in its plainest form, for when the modem's own form does not survive. */
function spell(result: Result): string {
  switch (result.kind) {
    case 'connect':
    case 'carrier': {
      const rates = result.rates.map(({ bps, direction = '' }) => `${bps}${direction}`);
      return `${result.kind} ${rates.join('/')}`.trim().toUpperCase();
    }
    case 'hold':
    case 'hold-refused':
      return `+PMHR: ${result.code}`;
    case 'ring':
    case 'caller-id':
      return [
        ...(result.calling === undefined ? [] : [`NMBR=${result.calling ?? 'O'}`]),
        ...(result.called === undefined ? [] : [`NDID=${result.called ?? 'O'}`]),
        result.kind === 'ring' ? 'RING' : 'NAME=x',
      ].join('\r\n');
    case 'progress':
      return 'PROTOCOL: x';
    default:
      return result.kind.replaceAll('-', ' ').toUpperCase();
  }
}

const meaning = (result: Result): string => JSON.stringify(result, MEANINGFUL);
const MEANINGFUL = ['kind', 'calling', 'called', 'code', 'rates', 'bps', 'direction'];

/** A line that means the same to holdline, with no word in it but those that modems use. */
export function redactLine(text: string, allowance: Allowance): string {
  const result = parseResult(text);
  // It is RING from a modem that has gone back to numeric results.
  if (result.kind === 'other') return text === '2' ? text : blot(text);

  const wanted = allowed(result, allowance);
  const [before, after] = [numbersIn(result), numbersIn(wanted)];
  const nameless = text.replace(/(?<=NAME *[=:]).*/i, blot);
  const redacted = nameless.replace(/[^ :=,/;+"_.-]+/g, (word) => {
    if (MODEM_WORD.test(word) || after.includes(word.replace(/[TR]X$/i, ''))) return word;
    return ('rates' in result ? undefined : after[before.indexOf(word)]) ?? blot(word);
  });
  return meaning(parseResult(redacted)) === meaning(wanted) ? redacted : spell(wanted);
}

/** Of an answer to `command`, only a small value or the reason for a call's end. */
export function redactReply(text: string, command: string): string {
  const [, cause] = /^DIAG *<2A4D3263[^>]* (60=[0-9A-F]{1,2})\b/i.exec(text) ?? [];
  if (cause && /#UD/i.test(command)) return `DIAG <2A4D3263 ${cause}>`;
  const value = /^(?:(\+\w+) *[:=] *)?\d{1,3}$/.exec(text);
  return value && command.endsWith(`${value[1] ?? ''}?`) ? text : blot(text);
}
