/**
 * The steps of a self-test, in order: set up, dial, pass data, ask for a hold, wait, return, and
 * pass data again. Each notes what it observes in the findings. None of them decides the verdict.
 */
import { toSeconds, type Clock } from '../core/clock.js';
import { timeoutSeconds } from '../core/hold-timeout.js';
import type { LineState } from '../core/status.js';
import { formatSeconds } from '../core/text.js';
import type { Dialog, Script } from '../modem/command/dialog.js';
import { describeNoResponse } from '../modem/command/no-response.js';
import type { Modem, SetupOptions } from '../modem/command/setup.js';
import type { CallerPpp, DataCheck } from './caller-ppp.js';
import type { Caller, CallerSettings } from './caller.js';
import { holdAtLns, type Findings } from './findings.js';
import { mayBeOwnCode, readHoldAnswer, type HoldAnswer } from './hold-answer.js';
import type { ModemLog } from './modem-log.js';

/** How long the answering line may take to go off hook, with `--answer always` or `dtmf`. */
const OFF_HOOK_MS = 5000;
/** How long after the caller's CONNECT the answering modem may print its own. */
const CONNECT_LAG_MS = 10_000;
/** Conexant documents that the reply to +PMHR may be delayed. */
const HOLD_ANSWER_MS = 15_000;
/** The caller starts its return this long before the granted timeout. */
const TIMEOUT_MARGIN_MS = 3000;
/** How long after the data the LNS may hear of the resume. */
const RESUME_LAG_MS = 3000;

export interface SelftestSettings {
  /** The device of the answering modem. */
  device: string;
  answer: SetupOptions['answer'];
  /** The timeout code that the answering modem is set to grant. */
  holdCode: number;
  caller: CallerSettings;
  /** The number to dial. It is empty if the caller only goes off hook. */
  number: string;
  holdForMs: number;
}

/** The bridge's line, on which the answering modem is. */
export interface AnsweringLine {
  state(): LineState;
  drain(): void;
  /** Ends the line's call, if it has one. */
  hangUp(): void;
}

export interface StepOptions {
  settings: SelftestSettings;
  findings: Findings;
  caller: Caller;
  line: AnsweringLine;
  logs: { answering: ModemLog; caller: ModemLog };
  random: (length: number) => Buffer;
  /** Tells the user what the caller is doing. */
  show: (text: string) => void;
}

export class Steps {
  private readonly dialog: Dialog;
  private readonly clock: Clock;
  private readonly findings: Findings;

  constructor(private readonly options: StepOptions) {
    this.dialog = options.caller.dialog;
    this.clock = this.dialog.clock;
    this.findings = options.findings;
  }

  *run(): Script<void> {
    const { findings } = this;
    const { caller, random, show } = this.options;
    const modem = yield* this.setUp();
    const bps = modem && (yield* this.dial(modem));
    if (!modem || !bps) return;

    show('opening PPP, and passing data');
    const ppp = caller.startPpp(random);
    findings.dataBefore = yield* this.passData(ppp, bps);
    const canHold =
      findings.callerCanAsk && findings.bridge.first('line-ready')?.hold !== 'unsupported';
    if (findings.dataBefore.outcome !== 'passed' || !canHold) return;

    show('escaping to command state');
    findings.escaped = yield* caller.escape(ppp);
    if (!findings.escaped) return;
    yield* this.hold(modem);
    if (this.hasCallEnded()) return;

    show('returning with ATO');
    findings.acceptedReturn = yield* caller.goOnline(ppp, this.hasCallEnded);
    findings.dataAfter = yield* this.passData(ppp, bps);
    if (findings.dataAfter.outcome !== 'passed') return;
    const isOffHoldAtLns = () => !holdAtLns(findings).hold || holdAtLns(findings).resume;
    yield* this.dialog.waitUntil(isOffHoldAtLns, RESUME_LAG_MS);
  }

  readonly hasCallEnded = (): boolean => this.findings.callEnd !== undefined;

  /** Sets the calling modem up, and waits until the bridge is ready for its call. */
  private *setUp(): Script<Modem | undefined> {
    const { dialog, findings } = this;
    const { settings, caller, line, show } = this.options;
    show(`setting up ${settings.caller.device}`);
    const modem = (findings.caller = yield* caller.setUp(settings.answer === 'always'));
    if (!modem) {
      const problem = yield* describeNoResponse(dialog, settings.caller);
      findings.modemProblem = `${settings.caller.device}: ${problem}`;
      return undefined;
    }
    findings.callerCanAsk = dialog.supportsExtendedCommands;
    show(`${modem.identity} (driver ${modem.driver.name})`);
    const { bridge } = findings;
    yield* dialog.waitUntil(
      () => bridge.first('line-ready') && bridge.first('tunnel-up'),
      Infinity,
    );
    if (settings.answer !== 'ring') {
      yield* dialog.waitUntil(() => line.state() === 'waiting', OFF_HOOK_MS);
    }
    return modem;
  }

  /** Returns the slower of the call's two speeds, or undefined if the modems did not connect. */
  private *dial(modem: Modem): Script<number | undefined> {
    const { findings } = this;
    const { settings, caller, show } = this.options;
    show(settings.number ? `dialling ${settings.number}` : 'going off hook without dialling');
    findings.dial = { at: this.clock.now() };
    findings.dial.result = yield* caller.dial(modem, settings.number);
    if (findings.dial.result?.result.kind !== 'connect') return undefined;
    const findConnect = () => findings.bridge.first('connect', findings.dial?.at);
    const connect = yield* this.dialog.waitUntil(findConnect, CONNECT_LAG_MS);
    return connect && Math.min(connect.txSpeed, connect.rxSpeed);
  }

  private *passData(ppp: CallerPpp, bps: number): Script<DataCheck> {
    const { settings, show } = this.options;
    const check = yield* ppp.check(Math.min(bps, settings.caller.baud), this.hasCallEnded);
    show(check.outcome === 'passed' ? `${check.bytes} bytes passed each way` : 'no data passed');
    return check;
  }

  /** Asks for a hold, and stays away unless the answer shows that there is none. */
  private *hold(modem: Modem): Script<void> {
    const { clock, dialog } = this;
    const { settings, logs, show } = this.options;
    const { timedHold } = modem.driver;
    const timedSeconds = Math.ceil(toSeconds(Math.min(settings.holdForMs, this.longestStayMs())));
    const command = `AT+PMHR${timedHold ? `=${timedSeconds}` : ''}`;
    show(`asking for a hold with ${command}`);
    const request: Findings['request'] = { at: clock.now(), answer: { kind: 'none' } };
    this.findings.request = request;
    const hasAnswer = () => {
      const { at } = request;
      request.answer = readHoldAnswer(
        logs.caller.linesBetween(at),
        logs.answering.linesBetween(at),
        (code) => mayBeOwnCode(code, modem, settings.holdCode),
      );
      return request.answer.kind !== 'none';
    };
    yield* dialog.command(command);
    const answerMs = timedHold ? 0 : Math.min(HOLD_ANSWER_MS, this.longestStayMs());
    yield* dialog.waitUntil(() => hasAnswer() || this.hasCallEnded(), answerMs);

    const remainingMs = request.at + this.stayMs(request.answer) - clock.now();
    if (remainingMs > 0) show(`waiting for ${formatSeconds(Math.ceil(toSeconds(remainingMs)))}`);
    yield* dialog.waitUntil(this.hasCallEnded, remainingMs);
    if (hasAnswer() || !timedHold) return;
    const { lines } = yield* dialog.command(timedHold.query);
    if (lines.some((text) => timedHold.denied.test(text))) {
      request.answer = { kind: 'refused', evidence: `the caller's reply to ${timedHold.query}` };
    } else if (lines.some((text) => timedHold.granted.test(text))) {
      request.answer = { kind: 'granted', code: null };
    }
  }

  /** Returns how long after its request the caller starts to return. */
  private stayMs(answer: HoldAnswer): number {
    // A modem that has not answered may be on hold all the same.
    if (answer.kind !== 'granted' && answer.kind !== 'none') return 0;
    const code = answer.kind === 'granted' ? answer.code : null;
    return Math.min(this.options.settings.holdForMs, this.longestStayMs(code));
  }

  /** Without a granted `code`, the timeout is taken to be the one that the answering modem has. */
  private longestStayMs(code: number | null = null): number {
    const seconds = timeoutSeconds(code ?? this.options.settings.holdCode) ?? Infinity;
    return 1000 * seconds - TIMEOUT_MARGIN_MS;
  }
}
