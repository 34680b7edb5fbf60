/** Puts the cause of a self-test's verdict into words, and says what to try next. */
import { toSeconds } from '../core/clock.js';
import { DENY, timeoutName } from '../core/hold-timeout.js';
import { formatSeconds, quoted } from '../core/text.js';
import { holdAtLns, type Findings } from './findings.js';
import type { SelftestSettings } from './steps.js';
import { interruptionMs, whyNoCall, type Cause } from './verdict.js';

export interface Explanation {
  reason: string;
  /** What to try next, most promising first. */
  advice: string[];
}

const OTHER_PAIRS =
  'Most makers document that a hold needs a V.92 server, so two ordinary modems probably cannot ' +
  'hold. Try a Silicon Labs Si2493 as the caller, or D-Modem as the answering modem.';
const SEND_RECORDING =
  'Please send us the files from --record DIR, and the make and model of both modems.';

const probe = (device: string) => `See what the modem accepts: holdline probe ${device}`;

function describeDialResult({ bridge, dial }: Findings): string {
  const said = dial?.result ? `said ${quoted(dial.result.text)}` : 'gave no result in time';
  const answering = bridge.first('answer', dial?.at)
    ? 'went off hook, but did not connect'
    : bridge.first('ring', dial?.at)
      ? 'rang, but was not answered'
      : 'neither rang nor answered';
  return `the caller ${said}, and the answering modem ${answering}`;
}

function explainNoCall(cause: Cause, findings: Findings, settings: SelftestSettings): Explanation {
  const dialled = describeDialResult(findings);
  const checkLine =
    settings.answer === 'ring'
      ? "Check that --number is the answering modem's, and that both modems have their phone " +
        'cables in the line socket. If the line never rings, use --answer always.'
      : 'Check the cable between the modems, and its power supply if it has one.';
  switch (cause) {
    case 'busy':
      return {
        reason: `the line is busy: ${dialled}`,
        advice: ['Check that the modems are on two separate lines, and check --number.'],
      };
    case 'no-dial-tone':
      return {
        reason: `there is no dial tone: ${dialled}`,
        advice: [
          "Check the calling modem's phone cable. If the line rings but gives no dial tone, add " +
            '--caller-init ATX3. If it does neither, use --answer always.',
        ],
      };
    case 'no-answer':
      return { reason: `there was no answer: ${dialled}`, advice: [checkLine] };
    case 'no-carrier':
      return {
        reason: `there was no carrier: ${dialled}`,
        advice: [
          checkLine,
          'On a telephone adapter, use G.711, and turn off echo cancellation and fax detection.',
        ],
      };
    case 'dial-refused':
      return {
        reason: `the calling modem refused to dial: ${dialled}`,
        advice: [probe(settings.caller.device)],
      };
    case 'other-modem':
      return {
        reason: `the caller connected, but not to ${settings.device}`,
        advice: ['Check --number, and that nothing else answers on that line.'],
      };
    case 'no-data':
      return {
        reason: `the modems connected, but ${describeDataFailure(findings)}`,
        advice: [
          'Check that neither modem uses XON/XOFF flow control, and that both keep the port at ' +
            'the speed of --baud after they connect.',
        ],
      };
    default:
      return {
        reason: findings.modemProblem ?? 'the modems were not ready within the time limit',
        advice: ['Check each modem with: holdline probe DEVICE'],
      };
  }
}

function describeDataFailure({ callEnd, dataBefore }: Findings): string {
  if (callEnd !== undefined) return `the call ended before data had passed: ${callEnd}`;
  return dataBefore?.outcome === 'no-reply' ? 'the data did not pass' : 'PPP did not open';
}

function explainUnsupported(reason: string, device: string, findings: Findings): Explanation {
  const noCall = whyNoCall(findings);
  return {
    reason: `${reason}; ${noCall ? `the call failed too (${noCall})` : 'the call itself worked'}`,
    advice: [
      probe(device),
      'Leave out any init command that selects a modulation other than V.92, as it can turn hold off.',
      OTHER_PAIRS,
    ],
  };
}

function explainRefusal(reason: string, { bridge }: Findings): Explanation {
  const isSetToDeny = bridge.first('line-ready')?.grants === timeoutName(DENY);
  const advice = isSetToDeny
    ? ['The answering modem was set to deny holds. Run the test again with --hold-timeout 40s.']
    : ['The caller can ask for a hold, so try it with another answering modem.', OTHER_PAIRS];
  return { reason, advice };
}

function explainUnseen(findings: Findings): Explanation {
  const missed = holdAtLns(findings).hold ? 'resume' : 'hold';
  const isUnconfirmed = findings.bridge.first('line-ready')?.hold === 'unconfirmed';
  return {
    reason: `the caller was granted a hold and data passed afterwards, but the LNS did not see the ${missed}`,
    advice: [
      isUnconfirmed
        ? 'The answering modem did not read its settings back, so add --infer-hold 5s.'
        : 'A hold that the modem does not report is found only after 18 s. Run the test again ' +
          'without --infer-hold, --hold-for and --hold-timeout.',
      SEND_RECORDING,
    ],
  };
}

function explainHeld(
  { bridge, request }: Findings,
  { device, holdCode }: SelftestSettings,
): Explanation {
  const code = request?.answer.kind === 'granted' ? request.answer.code : null;
  const toldCode = bridge.first('hold', request?.at)?.timeoutCode;
  const advice = [
    `Run the line with the settings of this test: holdline run ${device} --lns HOST --hold-timeout ${timeoutName(code ?? holdCode)}`,
    SEND_RECORDING,
  ];
  if (code !== null && toldCode !== undefined && toldCode !== code) {
    advice.unshift(
      `The answering modem granted ${timeoutName(code)}, but the LNS was told ${timeoutName(toldCode)}. ` +
        'Give --hold-timeout as below, so that the two agree.',
    );
  }
  const granted = code === null ? 'a hold' : `a hold of ${timeoutName(code)}`;
  return {
    reason: `the caller was granted ${granted}, the LNS saw the hold and the resume, and data passed afterwards`,
    advice,
  };
}

export function explain(cause: Cause, findings: Findings, settings: SelftestSettings): Explanation {
  const { request, callEnd, modemProblem } = findings;
  const inference = holdAtLns(findings).hold
    ? '. The bridge inferred a hold, but a caller that only waits causes that too'
    : '';
  switch (cause) {
    case 'held':
      return explainHeld(findings, settings);
    case 'refused': {
      const evidence = request?.answer.kind === 'refused' ? request.answer.evidence : '';
      return explainRefusal(`the request was refused, as ${evidence} shows`, findings);
    }
    case 'retrained-after-request': {
      const stoppedMs = interruptionMs(findings);
      const effect =
        stoppedMs === undefined
          ? 'no data passed after that'
          : `the line stopped for ${formatSeconds(toSeconds(stoppedMs))}`;
      return explainRefusal(
        `the caller said +PMHR: 0 and ${effect}, so it asked, and was refused or not understood`,
        findings,
      );
    }
    case 'not-asked':
      return {
        reason: `the caller said +PMHR: 0 and no retrain was seen, so it probably never asked. This says nothing about the answering modem${inference}`,
        advice: [OTHER_PAIRS],
      };
    case 'no-answer-to-request':
      return {
        reason: `nothing that the modems said shows that the request crossed the line${inference}`,
        advice: [OTHER_PAIRS, SEND_RECORDING],
      };
    case 'no-escape':
      return {
        reason: `the caller could not ask, because ${callEnd ? `the call ended at the escape: ${callEnd}` : 'its modem did not answer the escape sequence'}`,
        advice: [
          "Look up the escape sequence in the calling modem's manual, and set it to +++ with --caller-init.",
        ],
      };
    case 'not-seen-by-lns':
      return explainUnseen(findings);
    case 'interrupted':
      return {
        reason: 'the test was interrupted',
        advice: ['Run it again. It takes about a minute.'],
      };
    case 'time-limit':
      return {
        reason: 'the test reached its time limit before the caller was back',
        advice: ['Run it again with a shorter --hold-for.'],
      };
    case 'answering-modem':
      return explainUnsupported(
        'the answering modem does not accept the hold settings +PMH and +PMHT',
        settings.device,
        findings,
      );
    case 'calling-modem':
      return explainUnsupported(
        request?.answer.kind === 'error'
          ? 'the calling modem answered AT+PMHR with ERROR'
          : 'the calling modem does not accept the hold settings +PMH and +PMHT',
        settings.caller.device,
        findings,
      );
    case 'call-lost':
      return {
        reason: `the hold was granted, but the call ended: ${callEnd ?? modemProblem ?? ''}`,
        advice: [
          'A telephone adapter may end a silent call. To check for that, try --hold-for 5s, and see whether data passes afterwards.',
          SEND_RECORDING,
        ],
      };
    case 'data-lost':
      return {
        reason: `the hold was granted, but no data passed after ATO`,
        advice: [
          "Look in the calling modem's manual for how it returns from a hold. Not every one uses ATO.",
          SEND_RECORDING,
        ],
      };
    default:
      return explainNoCall(cause, findings, settings);
  }
}
