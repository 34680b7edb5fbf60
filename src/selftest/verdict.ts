/** Derives the verdict of a self-test, and its cause, from the findings. */
import { holdAtLns, type Findings } from './findings.js';

/** Each cause, and the verdict that it leads to. Both are public: see docs/selftest.md. */
export const VERDICTS = {
  held: 'holds',
  refused: 'denied',
  'retrained-after-request': 'denied',
  'not-asked': 'unproven',
  'no-answer-to-request': 'unproven',
  'no-escape': 'unproven',
  'not-seen-by-lns': 'unproven',
  interrupted: 'unproven',
  'time-limit': 'unproven',
  'answering-modem': 'unsupported',
  'calling-modem': 'unsupported',
  'call-lost': 'no-return',
  'data-lost': 'no-return',
  'modem-unusable': 'no-call',
  busy: 'no-call',
  'no-dial-tone': 'no-call',
  'no-answer': 'no-call',
  'no-carrier': 'no-call',
  'dial-refused': 'no-call',
  'other-modem': 'no-call',
  'no-data': 'no-call',
} as const;

export type Cause = keyof typeof VERDICTS;

/**
 * Modems retrain after a request that is not granted, which takes at least this long. A line that
 * carries data sooner after `+PMHR: 0` was never interrupted, so the caller did not ask.
 */
const MIN_RETRAIN_MS = 10_000;

/** Returns why there was no call that carried data, or undefined if there was one. */
export function whyNoCall(findings: Findings): Cause | undefined {
  const { bridge, dial, dataBefore, modemProblem } = findings;
  if (dataBefore?.outcome === 'passed') return undefined;
  if (!dial || modemProblem !== undefined) return 'modem-unusable';
  const kind = dial.result?.result.kind;
  const hasAnswered = bridge.first('answer', dial.at) !== undefined;
  if (kind === 'connect' && bridge.first('connect', dial.at)) return 'no-data';
  if (kind === 'connect' && !hasAnswered) return 'other-modem';
  if (kind === 'busy' || kind === 'no-dial-tone' || kind === 'no-answer') return kind;
  if (kind === 'error') return 'dial-refused';
  return kind === 'no-carrier' || hasAnswered ? 'no-carrier' : 'no-answer';
}

/** Returns how long after the request data passed again, or undefined if it never did. */
export function interruptionMs({ request, dataAfter }: Findings): number | undefined {
  if (!request || dataAfter?.outcome !== 'passed') return undefined;
  return Math.max(0, dataAfter.firstReplyAt - request.at);
}

function judgeGrant(findings: Findings): Cause {
  if (findings.dataAfter?.outcome !== 'passed') {
    return (findings.callEnd ?? findings.modemProblem) === undefined ? 'data-lost' : 'call-lost';
  }
  return holdAtLns(findings).resume ? 'held' : 'not-seen-by-lns';
}

/** Judges `+PMHR: 0`. A line that stops after it, for a while or for good, has carried something. */
function judgeZero(findings: Findings): Cause {
  const stoppedMs = interruptionMs(findings) ?? (findings.acceptedReturn === false ? 0 : Infinity);
  return stoppedMs >= MIN_RETRAIN_MS ? 'retrained-after-request' : 'not-asked';
}

export function judge(findings: Findings): Cause {
  const { bridge, caller, request } = findings;
  if (findings.stoppedBy === 'user') return 'interrupted';
  // A modem that lacks the commands comes before a failed call, as no better call could change it.
  if (bridge.first('line-ready')?.hold === 'unsupported') return 'answering-modem';
  const answer = request?.answer.kind;
  if (answer === 'refused') return 'refused';
  const wasCutShort = findings.stoppedBy && !whyNoCall(findings) && !findings.dataAfter;
  if (wasCutShort) return 'time-limit';
  if (answer === 'granted') return judgeGrant(findings);
  // A caller that refuses the settings is still tried, because some modems can only ask for a hold.
  const lacksCommands = caller?.hold === 'unsupported' || findings.callerCanAsk === false;
  if (answer === 'error' || lacksCommands) return 'calling-modem';
  if (findings.modemProblem !== undefined) return 'modem-unusable';
  if (answer === 'zero') return judgeZero(findings);
  if (answer === 'none') return 'no-answer-to-request';
  return whyNoCall(findings) ?? 'no-escape';
}
