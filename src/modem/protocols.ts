/** Reads the protocols of a call from the text that a modem prints when it connects. */
import type { Protocols } from '../core/call-quality.js';
import { textBeforeFields } from './caller-id.js';

type Spellings = [pattern: RegExp, name: string][];

/** In each list the first match wins. The patterns are for upper-case text without dots. */
const MODULATIONS: Spellings = [
  [/\bV92\b/, 'V.92'],
  [/\bV90\b/, 'V.90'],
  [/\bK56/, 'K56flex'],
  [/\bV34/, 'V.34'],
  [/\bV32B/, 'V.32bis'],
  [/\bV32\b/, 'V.32'],
  [/\bV22B/, 'V.22bis'],
  [/\bV22\b/, 'V.22'],
  [/\bV23/, 'V.23'],
  [/\bV21\b/, 'V.21'],
  [/\bB212/, 'Bell 212A'],
  [/\bB103\b/, 'Bell 103'],
];

/** V.42bis and V.44 run only over LAPM, so their names also show the error correction. */
const ERROR_CORRECTIONS: Spellings = [
  [/\bMNP|\bALT(?:ERNATE)?\b/, 'MNP'],
  [/\bLAP-?M\b|\bV4[24]/, 'LAPM'],
  [/\bNOEC\b|(?:\+ER|PROTOCOL) ?: *NONE|^CONNECT \d+(?:\/V\w+)?\/NONE/m, 'none'],
];

const COMPRESSIONS: Spellings = [
  [/\bV44\b/, 'V.44'],
  [/\bV42 ?B/, 'V.42bis'],
  [/\b(?:MNP|CLASS) ?5\b|\+DR ?: *ALT/, 'MNP5'],
  [/(?:\+DR|COMPRESSION) ?: *NONE/, 'none'],
];

/** Matches each spelling above that has more than one word, or that is no keyword of a result. */
export const PROTOCOL_NAME =
  /\b(?:V\.?(?:2[123]|3[24]|4[24]|9[02])(?: ?B(?:IS)?)?|LAP-M|ALT(?:ERNATE)?|(?:MNP|CLASS) ?5|K56(?:FLEX)?|B103|B212A?)\b/i;

export function readProtocols(lines: readonly string[]): Protocols {
  const text = lines.map(textBeforeFields).join('\n').toUpperCase().replaceAll('.', '');
  const find = (spellings: Spellings) => spellings.find(([pattern]) => pattern.test(text))?.[1];
  return {
    modulation: find(MODULATIONS) ?? null,
    errorCorrection: find(ERROR_CORRECTIONS) ?? null,
    compression: find(COMPRESSIONS) ?? null,
  };
}
