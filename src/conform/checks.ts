/**
 * The checks that use a call. RFC 3573 leaves it to an LNS what to do about a hold, so the wire shows
 * only this much: that a report is acknowledged, that the call and the tunnel survive it, and that
 * data still passes.
 */
import { HOLD_TIMEOUTS, timeoutSeconds, UNLIMITED } from '../core/hold-timeout.js';
import { formatSeconds } from '../core/text.js';
import { encodeMessage, type Hiding } from '../l2tp/codec.js';
import { buildMdmst } from '../l2tp/hold-reporter.js';
import type { Form } from './capability.js';
import { fail, notObservable, PASS, type Failed, type Outcome } from './report.js';
import { pause, waitUntil, type Script } from './script.js';
import type { TestCall } from './test-call.js';
import { REACTION_MS, REPLY_MS, type TestLac } from './test-lac.js';

const H_BIT = 0x8000;
/** The value of the status AVP for a hold of one minute, and for a resume. */
export const HOLD = 0x8005;
export const RESUME = 0x0000;

/** PPP waits one restart time, usually 3 s, between its Terminate-Ack and the end of the call. */
const TERMINATE_MS = 4000;

/** M=1, length 6, vendor 0, and an attribute number that is not assigned. */
const UNKNOWN_MANDATORY_AVP = Buffer.from('800600007fff', 'hex');

export interface Report {
  /** All 16 bits of the status AVP. A hidden report cannot have reserved bits. */
  status: number;
  form: Form;
  hiding?: Hiding | undefined;
}

export type Check = (call: TestCall, lac: TestLac) => Script<Outcome>;

export const holdWith = (timeoutCode: number): number => H_BIT | timeoutCode;

function send(call: TestCall, { status, form, hiding }: Report): void {
  const held = (status & H_BIT) !== 0;
  const message = buildMdmst(form === 'rfc3573', { held, timeoutCode: status });
  const body = encodeMessage(message, hiding);
  // The encoder clears the bits that an LNS must ignore, so write the value over its result.
  if (!hiding) body.writeUInt16BE(status, body.length - 2);
  call.sendMdmst(body, held);
}

/** Sends the reports, and returns the failure if one is not acknowledged or the call ends. */
function* deliver(call: TestCall, lac: TestLac, reports: Report[]): Script<Failed | undefined> {
  const hasEnded = () => !call.isUp;
  for (const [index, report] of reports.entries()) {
    if (index > 0) yield* waitUntil(hasEnded, REACTION_MS);
    send(call, report);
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

/**
 * Section 2. An unanswered echo does not show that the LNS ignores a held caller, because section 5
 * lets it drop the reply. So the check then sends a Terminate-Request, whose effect outlasts the hold.
 */
export const processesDataOnHold = (form: Form): Check =>
  function* (call, lac) {
    if (!call.answersEchoes) {
      return notObservable(`the LNS answers no LCP echo even without a hold${lac.loginHint}`);
    }
    const setUpFailure = yield* deliver(call, lac, [{ status: HOLD, form }]);
    if (setUpFailure) return setUpFailure;
    if (yield* call.echo(REPLY_MS.short)) {
      yield* deliver(call, lac, [{ status: RESUME, form }]);
      return PASS;
    }
    if (call.end !== undefined) return fail('call-ended', `at data during the hold, ${call.end}`);
    if (yield* call.terminate(() => call.hasTerminateAck || !call.isUp, TERMINATE_MS)) {
      const detail =
        'the LNS answered no echo, as section 5 allows, but acted on a Terminate-Request';
      return { result: 'pass', detail };
    }
    const resumeFailure = yield* deliver(call, lac, [{ status: RESUME, form }]);
    const isStillOpen = !resumeFailure && (yield* call.echo(lac.replyMs));
    if (isStillOpen && !call.hasTerminateAck) {
      return fail('certain', 'the LNS ignored the LCP packets that it was sent during the hold');
    }
    // An LNS that only buffers its replies would have ended the call during the hold.
    if (call.hasTerminateAck && (yield* waitUntil(() => !call.isUp, TERMINATE_MS))) {
      return fail('certain', 'the LNS acted on a Terminate-Request only after the hold had ended');
    }
    return notObservable(
      'the LNS did not react during the hold; it may have held back our packets, or only its replies',
    );
  };

/**
 * Makes the LNS end the call, and returns whether its CDN came. `Wire` then still delays the CDN. If
 * the end of PPP is not enough, it uses two errors for which RFC 2661 prescribes a CDN: an ICCN on a
 * call that is up (section 7.4.2), and an unknown mandatory AVP (section 4.1).
 */
function* provokeCdn(call: TestCall, { wire }: TestLac): Script<boolean> {
  const isOver = () => wire.cdnNumbers.size > 0 || !call.isUp;
  wire.delayCdns();
  if (call.answersEchoes) yield* call.terminate(isOver, TERMINATE_MS);
  for (const extraAvps of [Buffer.alloc(0), UNKNOWN_MANDATORY_AVP]) {
    if (!isOver()) call.repeatIccn(extraAvps);
    yield* waitUntil(isOver, REPLY_MS.short);
  }
  return wire.cdnNumbers.size > 0 && call.isUp;
}

/** Delivers the delayed CDN, and returns whether the tunnel then still acknowledges a HELLO. */
function* tunnelSurvives({ tunnel }: TestCall, lac: TestLac): Script<boolean> {
  lac.wire.deliverCdns();
  yield* pause(3 * REACTION_MS);
  tunnel.probe();
  yield* waitUntil(() => tunnel.backlog === 0, lac.replyMs);
  return tunnel.state === 'established' && tunnel.backlog === 0;
}

/** Section 3.1. The MDMST crosses the LNS's CDN: it is sent before the CDN is acknowledged. */
export const ignoresReportAfterCdn = (form: Form): Check =>
  function* (call, lac) {
    if (!(yield* provokeCdn(call, lac))) {
      return notObservable('the LNS could not be made to send a CDN');
    }
    send(call, { status: HOLD, form });
    if (!(yield* waitUntil(() => call.tunnel.backlog === 0, lac.replyMs))) {
      return fail('silence', 'the LNS did not acknowledge the MDMST');
    }
    const isAlive = yield* tunnelSurvives(call, lac);
    if (lac.wire.cdnNumbers.size > 1) return fail('certain', 'the LNS answered with a second CDN');
    if (isAlive) return PASS;
    const end = call.tunnel.state === 'closing' ? lac.tunnelEnd : undefined;
    if (!end) return fail('silence', 'the tunnel then stopped answering');
    const failure = {
      ...fail('certain', `the tunnel closed: ${end.reason}`),
      packets: lac.wire.recorded,
    };
    if (!end.cleared) return failure;

    // Some LNSs close every tunnel whose last call has ended. Find out, with no MDMST.
    lac.wire.startRecording();
    const other = yield* lac.getCall();
    const isRoutine =
      typeof other === 'string' ||
      !(yield* provokeCdn(other, lac)) ||
      !(yield* tunnelSurvives(other, lac));
    return isRoutine ? notObservable('the LNS closes the tunnel when its last call ends') : failure;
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
