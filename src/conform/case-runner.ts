import type { Check } from './checks.js';
import { blocked, type Failed, type Outcome } from './report.js';
import type { Case } from './requirements.js';
import { waitUntil, type Script } from './script.js';
import { REPLY_MS, type TestLac } from './test-lac.js';

const MAX_ATTEMPTS = 3;
const MAX_FAILURES_IN_A_ROW = 3;
/** A call that ends when it is older than this may have met a time limit of the LNS. */
const OLD_CALL_MS = 5000;
const AGE_MARGIN_MS = 500;

type Attempt = Outcome & { callAgeMs?: number };

/**
 * Runs a row's cases. Before it blames the LNS for a failure, it rules out the two other causes:
 * packet loss, and an LNS that ends calls for reasons of its own.
 */
export class CaseRunner {
  /** The longest that the LNS has been seen to keep a call. */
  private provenAgeMs = 0;

  constructor(private readonly lac: TestLac) {}

  /** The row's detail names each case that failed, and its packets are those of the first. */
  *runAll(cases: Case[]): Script<Outcome> {
    const failures: (Failed & Pick<Case, 'name'>)[] = [];
    let outcome: Outcome = { result: 'pass' };
    for (const { check, ...name } of cases) {
      outcome = yield* this.run(check);
      if (outcome.result === 'not-observable') break;
      if (outcome.result !== 'fail') continue;
      // Each silence takes seconds, so the other cases are left out after one.
      if (failures.push({ ...outcome, ...name }) >= MAX_FAILURES_IN_A_ROW) break;
      if (outcome.cause === 'silence') break;
    }
    const [first] = failures;
    if (!first) return outcome;
    const names = failures.flatMap(({ name }) => name ?? []).join(', ');
    return { ...first, detail: names ? `${names}: ${first.detail}` : first.detail };
  }

  private *run(check: Check): Script<Outcome> {
    let outcome = yield* this.attempt(check);
    for (let count = 1; count < MAX_ATTEMPTS && this.mayBeChance(outcome); count++) {
      const repeated = yield* this.attempt(check);
      // Keep the failure if there is no call to repeat it with. The MDMST may have crashed the LNS.
      if (repeated.callAgeMs === undefined) break;
      outcome = repeated;
    }
    if (outcome.result !== 'fail') return outcome;
    // The verdict is now certain, so the remaining rows need not allow for loss.
    if (outcome.cause === 'silence') this.lac.replyMs = REPLY_MS.short;
    const end = outcome.cause === 'call-ended' && (yield* this.endWithoutMdmst(outcome.callAgeMs));
    return end ? blocked(`even without an MDMST, ${end}${this.lac.loginHint}`) : outcome;
  }

  private mayBeChance(outcome: Attempt): boolean {
    if (outcome.result !== 'fail') return false;
    if (outcome.cause === 'silence') return this.lac.replyMs > REPLY_MS.short;
    return outcome.cause === 'call-ended' && (outcome.callAgeMs ?? 0) > OLD_CALL_MS;
  }

  private *attempt(check: Check): Script<Attempt> {
    const { lac } = this;
    const call = yield* lac.getCall();
    if (typeof call === 'string') return blocked(call);
    lac.wire.startRecording();
    const outcome = yield* check(call, lac);
    const attempt = { packets: lac.wire.recorded, ...outcome, callAgeMs: call.ageMs };
    lac.wire.startRecording();
    if (outcome.result === 'pass' && call.isUp && !call.isSilent && call.tunnel.backlog === 0) {
      this.provenAgeMs = Math.max(this.provenAgeMs, call.ageMs);
    } else {
      yield* lac.endCall();
    }
    return attempt;
  }

  /** Makes a call with no MDMST. Returns its end, if the LNS does not keep it for `ageMs` either. */
  private *endWithoutMdmst(ageMs = 0): Script<string | undefined> {
    if (ageMs + AGE_MARGIN_MS / 2 <= this.provenAgeMs) return undefined;
    const call = yield* this.lac.getCall();
    if (typeof call === 'string') return undefined;
    yield* waitUntil(() => !call.isUp, ageMs + AGE_MARGIN_MS - call.ageMs);
    const { end } = call;
    if (end === undefined) this.provenAgeMs = call.ageMs;
    yield* this.lac.endCall();
    return end;
  }
}
