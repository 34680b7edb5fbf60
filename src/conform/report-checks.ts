/**
 * The checks that send reports on a call. RFC 3573 leaves it to an LNS what to do about a hold, so
 * the wire shows only this much: that a report is acknowledged, that the call and the tunnel survive
 * it, and that data still passes.
 */
import { HOLD_TIMEOUTS, timeoutSeconds, UNLIMITED } from '../core/hold-timeout.js';
import { formatSeconds } from '../core/text.js';
import { encodeMessage, type Hiding } from '../l2tp/codec.js';
import { buildMdmst } from '../l2tp/hold-reporter.js';
import type { Form } from './capability.js';
import { fail, notObservable, PASS, type Failed, type Outcome } from './report.js';
import { waitUntil, type Script } from './script.js';
import type { TestCall } from './test-call.js';
import { REACTION_MS, type TestLac } from './test-lac.js';

const H_BIT = 0x8000;
/** The value of the status AVP for a hold of one minute, and for a resume. */
export const HOLD = 0x8005;
export const RESUME = 0x0000;

export interface Report {
  /** All 16 bits of the status AVP. A hidden report cannot have reserved bits. */
  status: number;
  form: Form;
  hiding?: Hiding | undefined;
}

export type Check = (call: TestCall, lac: TestLac) => Script<Outcome>;

export const holdWith = (timeoutCode: number): number => H_BIT | timeoutCode;

export function sendReport(call: TestCall, { status, form, hiding }: Report): void {
  const held = (status & H_BIT) !== 0;
  const message = buildMdmst(form === 'rfc3573', { held, timeoutCode: status });
  const body = encodeMessage(message, hiding);
  // The encoder clears the bits that an LNS must ignore, so write the value over its result.
  if (!hiding) body.writeUInt16BE(status, body.length - 2);
  call.sendMdmst(body, held);
}

/** Sends the reports, and returns the failure if one is not acknowledged or the call ends. */
export function* deliver(
  call: TestCall,
  lac: TestLac,
  reports: Report[],
): Script<Failed | undefined> {
  const hasEnded = () => !call.isUp;
  for (const [index, report] of reports.entries()) {
    if (index > 0) yield* waitUntil(hasEnded, REACTION_MS);
    sendReport(call, report);
  }
  const isAcknowledged = yield* waitUntil(
    () => hasEnded() || call.tunnel.backlog === 0,
    lac.replyMs,
  );
  if (isAcknowledged) yield* waitUntil(hasEnded, REACTION_MS);
  if (call.end !== undefined) return fail('call-ended', call.end);
  return isAcknowledged ? undefined : fail('silence', 'the LNS did not acknowledge the MDMST');
}

/** Sends the reports. If the last is a resume, the LNS must then answer an echo as it did before. */
export const survives = (reports: Report[]): Check =>
  function* (call, lac) {
    // The check before this one may have left the call on hold. A second H=1 is another row's test.
    const failure = yield* deliver(call, lac, call.isHeld ? reports.slice(1) : reports);
    if (failure) return failure;
    if (call.isHeld || !call.answersEchoes || (yield* call.echo(lac.replyMs))) return PASS;
    if (call.end !== undefined) return fail('call-ended', call.end);
    return fail('silence', 'after the H=0, the LNS no longer answered LCP echoes');
  };

/** Section 5, which is advice. Without a `form` the caller is only silent, and no MDMST is sent. */
export const keepsSilentCaller = (form: Form | undefined, ms: number): Check =>
  function* (call, lac) {
    const code = HOLD_TIMEOUTS.findIndex((_, each) => 1000 * (timeoutSeconds(each) ?? 0) > ms);
    const report = (status: number) => deliver(call, lac, form ? [{ status, form }] : []);
    const setUpFailure = yield* report(holdWith(code < 0 ? UNLIMITED : code));
    if (setUpFailure) return notObservable(`the hold could not begin: ${setUpFailure.detail}`);
    const note = form ? lac.loginHint : `; it was sent no MDMST${lac.loginHint}`;
    const ageAtStartMs = call.ageMs;
    call.isSilent = true;
    yield* waitUntil(() => !call.isUp, ms);
    const after = `after ${formatSeconds((call.ageMs - ageAtStartMs) / 1000)}`;
    call.isSilent = false;
    const failure = yield* report(RESUME);
    if (failure) return { result: 'dropped', detail: `${after}, ${failure.detail}${note}` };
    if (call.answersEchoes && !(yield* call.echo(lac.replyMs))) {
      return {
        result: 'dropped',
        detail: `${after}, the LNS no longer answered LCP echoes${note}`,
      };
    }
    return { result: 'kept', detail: `the call was still up ${after}${note}` };
  };
