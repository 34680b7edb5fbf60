/** Describes a call record in words, for the log, the status page and `holdline calls`. */
import { END_REASONS, type CallRecord, type HoldRecord } from '../core/events.js';
import { timeoutName, timeoutSeconds } from '../core/hold-timeout.js';
import { formatCount } from '../core/text.js';

/** The modems start their hold timer a little before the bridge learns of the hold. */
const TIMEOUT_EARLY_SECONDS = 1.5;
/** A modem reports the end of a call within this time. A later end followed an attempt to resume. */
const TIMEOUT_LATE_SECONDS = 5;

export const formatSpeeds = (tx: number | '?', rx: number | '?'): string =>
  tx === rx ? `${tx}` : `${tx}/${rx}`;

/** Describes the end of a call whose carrier was lost on a hold, if that hold had run out. */
function describeTimeout(call: CallRecord, hold: HoldRecord | undefined): string | undefined {
  // An LNS learns of a lost carrier from the LAC's CDN.
  if (call.reason !== 'carrier-lost' && !call.detail?.startsWith('CDN result 1 ')) return undefined;
  const lateSeconds = hold ? hold.seconds - (timeoutSeconds(hold.timeoutCode) ?? Infinity) : NaN;
  if (hold && lateSeconds >= -TIMEOUT_EARLY_SECONDS) {
    const when = lateSeconds <= TIMEOUT_LATE_SECONDS ? 'at' : 'after';
    return `the call ended on hold, ${when} the timeout of ${timeoutName(hold.timeoutCode)}`;
  }
  // A short hold can run out before the bridge has inferred it.
  const modemSaysSo = call.modemReason?.startsWith('hold timed out');
  return modemSaysSo ? 'the call ended on hold, at the timeout' : undefined;
}

/** Returns why the call ended, with the detail and the modem's own cause. */
export function describeEnd(call: CallRecord): string {
  const { reason, detail, modemReason } = call;
  const lastHold = call.holds.at(-1);
  const endedOnHold = lastHold?.resumed === false;
  const timeout = describeTimeout(call, endedOnHold ? lastHold : undefined);
  // A log that a later release wrote may have other reasons.
  const meaning = Object.hasOwn(END_REASONS, reason) ? END_REASONS[reason] : reason;
  const summary =
    timeout ?? `${meaning}${endedOnHold && reason !== 'hold-timeout' ? ', on hold' : ''}`;
  const details = [!timeout && detail, modemReason && `the modem says: ${modemReason}`].filter(
    Boolean,
  );
  return details.length > 0 ? `${summary} (${details.join('; ')})` : summary;
}

/** Returns the connect speed, and the final speed if the modem reported another. */
export function describeSpeed(call: CallRecord): string | undefined {
  const { txSpeed, rxSpeed, finalTxSpeed, finalRxSpeed } = call;
  if (!txSpeed) return undefined;
  const first = formatSpeeds(txSpeed, rxSpeed ?? txSpeed);
  if (!finalTxSpeed && !finalRxSpeed) return first;
  const last = formatSpeeds(finalTxSpeed ?? '?', finalRxSpeed ?? '?');
  return last === first ? first : `${first}, then ${last}`;
}

const count = (number: number | null | undefined, noun: string) =>
  number ? formatCount(number, noun) : undefined;

const figure = (name: string, value: number | null | undefined, unit: string) =>
  typeof value === 'number' ? `${name} ${value} ${unit}` : undefined;

/** Returns a phrase for each of the main quality figures that the record has. */
export const describeQuality = (call: CallRecord): string[] =>
  [
    call.modulation,
    call.errorCorrection === 'none' ? 'no error correction' : call.errorCorrection,
    call.compression === 'none' ? undefined : call.compression,
    count(call.retrains, 'retrain'),
    count(call.renegotiations, 'renegotiation'),
    figure('measured', call.measuredTxSpeed, 'bit/s'),
    figure('level', call.rxLevelDbm, 'dBm'),
    figure('noise', call.noiseLevelDbm, 'dBm'),
    figure('SNR', call.snrDb, 'dB'),
  ].filter((phrase) => typeof phrase === 'string');
