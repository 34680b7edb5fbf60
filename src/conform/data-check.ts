/**
 * Checks that the LNS processes data from a held caller (RFC 3573 section 2). A missing reply shows
 * nothing, because section 5 lets the LNS drop its packets to that caller. So the checks use packets
 * whose effect can be seen after the hold: half of a ping, and an LCP Terminate-Request.
 */
import type { Form } from './capability.js';
import { deliver, HOLD, RESUME, type Check } from './report-checks.js';
import { fail, notObservable, PASS, type Outcome } from './report.js';
import { waitUntil, type Script } from './script.js';
import type { TestCall } from './test-call.js';
import { REACTION_MS, REPLY_MS, type TestLac } from './test-lac.js';

const DROPS_REPLIES =
  'the LNS answered no echo, as section 5 allows, but acted on a Terminate-Request';
const LCP_ONLY = 'tested with LCP only, because the LNS gave no address or answers no ping';

/** Returns undefined if the LNS answers no such ping even without a hold. */
function* checkIp(call: TestCall, lac: TestLac, form: Form): Script<Outcome | undefined> {
  yield* waitUntil(() => !call.isNegotiatingIp, REPLY_MS.short);
  if (!(yield* call.startPings()(REPLY_MS.short))) return undefined;
  lac.wire.startRecording();
  const holdFailure = yield* deliver(call, lac, [{ status: HOLD, form }]);
  if (holdFailure) return holdFailure;
  const finishPings = call.startPings();
  // Wait, so that the H=0 cannot overtake the fragments inside the LNS.
  yield* waitUntil(() => !call.isUp, 3 * REACTION_MS);
  const resumeFailure = yield* deliver(call, lac, [{ status: RESUME, form }]);
  if (resumeFailure) return resumeFailure;
  if (yield* finishPings(lac.replyMs)) return PASS;
  return fail('silence', 'the LNS dropped the IP fragments that it was sent during the hold');
}

/**
 * The call ended without a Terminate-Ack. Finds out whether the Terminate-Request caused that, or the
 * hold: an LNS that ignores a held caller also misses its answers to echoes, and hangs up.
 */
function* explainEnd(lac: TestLac, form: Form, heldMs: number): Script<Outcome> {
  const other = yield* lac.getCall();
  if (typeof other === 'string') return notObservable(other);
  const failure = yield* deliver(other, lac, [{ status: HOLD, form }]);
  if (failure) return failure;
  yield* waitUntil(() => !other.isUp, heldMs + REPLY_MS.short);
  const { end } = other;
  if (end === undefined) return { result: 'pass', detail: DROPS_REPLIES };
  return fail('certain', `while the held caller answered its echoes, ${end}`);
}

/**
 * The Terminate-Ack came only after the hold. The LNS has buffered either our packet or its reply. In
 * the second case the call would have ended during the hold, unless this LNS is slow to end calls.
 */
function* explainLateReply(lac: TestLac): Script<Outcome> {
  yield* lac.endCall();
  const other = yield* lac.getCall();
  if (typeof other !== 'string' && (yield* other.terminate(() => !other.isUp))) {
    return fail('certain', 'the LNS acted on a Terminate-Request only after the hold had ended');
  }
  return notObservable('the LNS buffers either the packets from a held caller, or its replies');
}

function* checkLcp(call: TestCall, lac: TestLac, form: Form): Script<Outcome> {
  const ageAtHoldMs = call.ageMs;
  const holdFailure = yield* deliver(call, lac, [{ status: HOLD, form }]);
  if (holdFailure) return holdFailure;
  const resume = () => deliver(call, lac, [{ status: RESUME, form }]);
  if (yield* call.echo(REPLY_MS.short)) return (yield* resume()) ?? PASS;
  if (call.end !== undefined) return fail('call-ended', `at data during the hold, ${call.end}`);

  if (yield* call.terminate(() => call.hasTerminateAck || !call.isUp)) {
    if (call.hasTerminateAck) return { result: 'pass', detail: DROPS_REPLIES };
    return yield* explainEnd(lac, form, call.ageMs - ageAtHoldMs);
  }
  const isStillOpen = !(yield* resume()) && (yield* call.echo(lac.replyMs));
  if (call.hasTerminateAck) return yield* explainLateReply(lac);
  if (!isStillOpen) return notObservable('the LNS answered nothing, during the hold or after it');
  return fail('certain', 'the LNS ignored the LCP packets that it was sent during the hold');
}

export const processesDataOnHold = (form: Form): Check =>
  function* (call, lac) {
    if (!call.answersEchoes) {
      return notObservable(`the LNS answers no LCP echo even without a hold${lac.loginHint}`);
    }
    const ipOutcome = yield* checkIp(call, lac, form);
    if (ipOutcome?.result === 'fail') return ipOutcome;
    lac.wire.startRecording();
    const outcome = yield* checkLcp(call, lac, form);
    if (ipOutcome || outcome.result !== 'pass') return outcome;
    const notes = [outcome.detail ?? [], LCP_ONLY + lac.loginHint].flat();
    return { result: 'pass', detail: notes.join('; ') };
  };
