import { blocked, fail, PASS, type Failed, type Outcome } from './report.js';
import type { Case } from './requirements.js';
import { waitUntil, type Script } from './script.js';
import { REPLY_MS, type TestLac } from './test-lac.js';

const MAX_ATTEMPTS = 3;
/** A row's remaining cases are left out after this many have failed. */
const MAX_FAILED_CASES = 3;
/** How long to watch for a late reaction: at the end of a row, and when a case is repeated. */
const LATE_REACTION_MS = 500;
/** How many cases fit into that time, besides the one during which the call ends. */
const MAX_EARLIER_SUSPECTS = 3;
/** There is no time for a longer control call. An older call is assumed to have met a time limit. */
const MAX_CONTROL_CALL_MS = 15_000;

interface Attempt {
  name: string | undefined;
  outcome: Outcome;
  /** Undefined if there was no call. `isNew` means that no earlier case had used it. */
  call?: { ageMs: number; isNew: boolean };
}

const failedBy = ({ outcome }: Attempt, cause: Failed['cause']): boolean =>
  outcome.result === 'fail' && outcome.cause === cause;

/**
 * Runs a row's cases. Before it blames a case for a failure, it rules out the other causes: packet
 * loss, a late reaction to an earlier case, and an LNS that ends calls for reasons of its own.
 */
export class CaseRunner {
  /** The longest that the LNS has been seen to keep a call. */
  private longestCallMs = 0;
  /** From this age on, the LNS is assumed to end calls by itself. */
  private callLimitMs = MAX_CONTROL_CALL_MS;

  constructor(private readonly lac: TestLac) {}

  /** The row's detail names each case that failed, and its packets are those of the first. */
  *runAll(cases: Case[]): Script<Outcome> {
    const failures = new Map<string | undefined, Failed>();
    let last = PASS;
    let count = 0;
    for (const current of cases) {
      const earlier = cases.slice(0, count++);
      const { name, outcome } = yield* this.run(current, earlier, count === cases.length);
      last = outcome;
      if (outcome.result === 'not-observable') break;
      if (outcome.result !== 'fail') continue;
      failures.set(name, failures.get(name) ?? outcome);
      // Each silence takes seconds, so the other cases are left out after one.
      if (failures.size >= MAX_FAILED_CASES || outcome.cause === 'silence') break;
    }
    const [first] = failures.values();
    if (!first) return last;
    const names = [...failures.keys()].filter(Boolean).join(', ');
    const rest = count < cases.length ? '; the later cases were not tried' : '';
    return { ...first, detail: `${names && `${names}: `}${first.detail}${rest}` };
  }

  private *run(current: Case, earlier: Case[], isLastOfRow: boolean): Script<Attempt> {
    const suspects = [current, ...earlier.toReversed().slice(0, MAX_EARLIER_SUSPECTS)];
    let attempt = yield* this.attempt(current, isLastOfRow);
    if (failedBy(attempt, 'silence')) attempt = yield* this.ruleOutLoss(current, attempt);
    if (!failedBy(attempt, 'call-ended')) return attempt;
    const confirmed = attempt.call?.isNew ? attempt : yield* this.findCause(suspects, attempt);
    if (confirmed && !failedBy(confirmed, 'call-ended')) return confirmed;

    const blamed = confirmed ?? attempt;
    const ageMs = blamed.call?.ageMs ?? 0;
    if (!confirmed && ageMs >= this.callLimitMs) return { ...attempt, outcome: PASS };
    const end = yield* this.endOfControlCall(ageMs);
    if (end === undefined) return blamed;
    const outcome = confirmed
      ? blocked(`even without an MDMST, ${end}${this.lac.loginHint}`)
      : PASS;
    return { ...blamed, outcome };
  }

  private *ruleOutLoss(failed: Case, first: Attempt): Script<Attempt> {
    // After one confirmed silence the verdict is certain, so later rows need not allow for loss.
    if (this.lac.replyMs === REPLY_MS.short) return first;
    for (let count = 1; count < MAX_ATTEMPTS; count++) {
      const repeated = yield* this.attempt(failed, true);
      // Keep the failure if there is no call to repeat it with. The MDMST may have crashed the LNS.
      if (!repeated.call) break;
      if (!failedBy(repeated, 'silence')) return repeated;
    }
    this.lac.replyMs = REPLY_MS.short;
    return first;
  }

  /** Repeats each case that may have made the LNS end the call, and returns the first that fails. */
  private *findCause(suspects: Case[], first: Attempt): Script<Attempt | undefined> {
    for (const suspect of suspects) {
      const repeated = yield* this.attempt(suspect, true);
      if (!repeated.call) return first;
      if (repeated.outcome.result === 'fail') return repeated;
    }
    return undefined;
  }

  private *attempt({ name, check }: Case, awaitsLateReaction: boolean): Script<Attempt> {
    const { lac } = this;
    const call = yield* lac.getCall();
    if (typeof call === 'string') return { name, outcome: blocked(call) };
    const isNew = !call.hasSentMdmst;
    lac.wire.startRecording();
    let outcome = yield* check(call, lac);
    const isUsable = () => outcome.result === 'pass' && call.isUp && !call.isSilent;
    if (awaitsLateReaction && isUsable()) {
      yield* waitUntil(() => !call.isUp, LATE_REACTION_MS);
      if (call.end !== undefined) outcome = fail('call-ended', call.end);
    }
    const packets = lac.wire.recorded;
    const attempt = { name, outcome: { packets, ...outcome }, call: { ageMs: call.ageMs, isNew } };
    lac.wire.startRecording();
    if (isUsable()) this.longestCallMs = Math.max(this.longestCallMs, call.ageMs);
    else yield* lac.endCall();
    return attempt;
  }

  /** Makes a call with no MDMST. If the LNS does not keep that for `ageMs` either, returns why. */
  private *endOfControlCall(ageMs: number): Script<string | undefined> {
    if (ageMs + LATE_REACTION_MS / 2 <= this.longestCallMs) return undefined;
    yield* this.lac.endCall();
    const call = yield* this.lac.getCall();
    if (typeof call === 'string') return undefined;
    yield* waitUntil(() => !call.isUp, ageMs + LATE_REACTION_MS - call.ageMs);
    const { end } = call;
    if (end === undefined) this.longestCallMs = call.ageMs;
    else this.callLimitMs = call.ageMs - LATE_REACTION_MS;
    yield* this.lac.endCall();
    return end;
  }
}
