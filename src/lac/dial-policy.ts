/**
 * Decides which numbers an LNS may ask the LAC to dial. Calls cost money, so the default is none.
 */
import type { ResultCode } from '../l2tp/avp-values.js';
import { Bearer, Framing, type Avps } from '../l2tp/avps.js';
import { CdnResult } from '../l2tp/result-codes.js';
import { matchesAny, withoutPunctuation } from '../core/number-pattern.js';

const MAX_MODEM_BPS = 56_000;

/** Returns the number to dial for an OCRQ, or the result code with which to refuse it. */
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
  if (!/^[0-9#,]{1,40}$/.test(number) || !matchesAny(patterns, number)) {
    return {
      result: CdnResult.invalidDestination,
      message: 'the number does not match --dial-out',
    };
  }
  return number;
}
