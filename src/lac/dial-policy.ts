/** Which numbers an LNS may have dialled. Dialling costs money, so the default is none. */
import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import type { ResultCode } from '../l2tp/avp-values.js';
import { Bearer, Framing, type Avps } from '../l2tp/avps.js';
import { CdnResult } from '../l2tp/result-codes.js';

const MAX_MODEM_BPS = 56_000;

const withoutPunctuation = (text: string): string => text.replace(/[ ().-]/g, '');

export function parseDialPattern(text: string): string {
  const pattern = withoutPunctuation(text).replace(/\*+/g, '*');
  if (/^[0-9#,?*]{1,40}$/.test(pattern) && pattern.split('*').length <= 4) return pattern;
  throw new UsageError(
    `${quoted(text)} is not a number pattern; use digits, # and commas, ` +
      'with ? for one digit and * for any digits (three at most), as in 555*',
  );
}

/** Wildcards match digits alone: a pause or a # could reach a second number behind the first. */
const matches = (pattern: string, number: string): boolean =>
  new RegExp(`^${pattern.replaceAll('?', '\\d').replaceAll('*', '\\d*')}$`).test(number);

/** The number to dial for an OCRQ, or the result code that refuses it. */
export function checkDialRequest(patterns: readonly string[], avps: Avps): string | ResultCode {
  const { calledNumber = '', bearerType, framingType, minimumBps = 0 } = avps;
  const number = withoutPunctuation(calledNumber);
  if (patterns.length === 0) {
    return { result: CdnResult.noFacilities, message: 'dialling is off; see --dial-out' };
  }
  if (bearerType === Bearer.digital || framingType === Framing.sync || minimumBps > MAX_MODEM_BPS) {
    const message = 'only analogue, asynchronous calls at modem speeds can be placed';
    return { result: CdnResult.noFacilities, message };
  }
  if (!/^[0-9#,]{1,40}$/.test(number) || !patterns.some((pattern) => matches(pattern, number))) {
    return {
      result: CdnResult.invalidDestination,
      message: 'the number does not match --dial-out',
    };
  }
  return number;
}
