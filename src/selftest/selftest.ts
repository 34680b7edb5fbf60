/**
 * Runs one self-test: a call from a second modem to the bridge, with a hold in it. This class owns
 * the calling modem's port, collects the bridge's and the LNS's events, enforces the time limit, and
 * puts both modems on hook however the steps end.
 */
import { Timer, toSeconds, type Clock } from '../core/clock.js';
import type { HoldlineEvent } from '../core/events.js';
import type { OpenSerial } from '../core/ports.js';
import { describeEvent } from '../observe/log-line.js';
import { Caller } from './caller.js';
import { EventLog, type Findings } from './findings.js';
import { ModemLog, type LoggedLine } from './modem-log.js';
import { buildReport, type SelftestReport } from './report.js';
import { Steps, type AnsweringLine, type SelftestSettings } from './steps.js';

/** With the hang-up, and with time to start and stop, a self-test stays within three minutes. */
const STEPS_LIMIT_MS = 135_000;
/** Long enough for a modem that waits 20 s for its unsent data (S38). */
const HANG_UP_LIMIT_MS = 30_000;
/** How long the answering modem has to notice the caller's hang-up, before it is hung up too. */
const CARRIER_LOSS_MS = 5000;
const POLL_MS = 50;

/** The events that the user is shown while the test runs. */
// prettier-ignore
const SHOWN_EVENTS: Record<'bridge' | 'lns', readonly HoldlineEvent['event'][]> = {
  bridge: [
    'line-ready', 'line-down', 'ring', 'answer', 'connect', 'hold', 'hold-refused', 'mdmst', 'resume',
    'hangup', 'warning',
  ],
  lns: ['hold', 'resume', 'warning'],
};

/** One thing that has just happened. `seconds` count from the start of the test. */
export interface Progress {
  seconds: number;
  actor: 'caller' | 'bridge' | 'lns';
  text: string;
}

export interface SelftestOptions {
  clock: Clock;
  random: (length: number) => Buffer;
  settings: SelftestSettings;
  onProgress: (progress: Progress) => void;
}

interface Run {
  line: AnsweringLine;
  done: (report: SelftestReport) => void;
}

type State =
  | { name: 'new' }
  | ({ name: 'running' } & Run)
  /** `callerOnHook` is undefined while the calling modem is still being hung up. */
  | ({ name: 'hanging-up'; since: number; callerOnHook: boolean | undefined } & Run)
  | { name: 'done' };

export class Selftest {
  readonly logs: { answering: ModemLog; caller: ModemLog };
  private state: State = { name: 'new' };
  /** Undefined while the calling modem's port is not open. */
  private caller: Caller | undefined;
  private readonly findings: Findings;
  private readonly startedAt: number;
  private readonly clock: Clock;
  private readonly limitTimer: Timer;
  private readonly hangUpTimer: Timer;

  constructor(private readonly options: SelftestOptions) {
    const clock = (this.clock = options.clock);
    this.startedAt = clock.now();
    this.findings = { bridge: new EventLog(clock), lns: new EventLog(clock) };
    this.logs = {
      answering: new ModemLog(clock),
      caller: new ModemLog(clock, (line) => this.onCallerLine(line)),
    };
    this.limitTimer = new Timer(clock, () => this.stop('time-limit'));
    this.hangUpTimer = new Timer(clock, () => this.checkHangUp());
  }

  /** Starts the test. The answering modem's port must have been opened through `logs.answering`. */
  start(openCaller: OpenSerial, line: AnsweringLine, done: Run['done']): void {
    const { clock, findings, logs } = this;
    const { settings, random } = this.options;
    this.state = { name: 'running', line, done };
    this.limitTimer.start(this.startedAt + STEPS_LIMIT_MS - clock.now());
    const listener = {
      data: (bytes: Buffer) => this.caller?.onBytes(bytes),
      drain: () => undefined,
      closed: (reason: string) => this.onCallerLost(reason),
    };
    logs.caller.tap(openCaller)(listener, (port) => {
      if (port instanceof Error) return this.onCallerLost(port.message);
      if (this.state.name !== 'running') return port.close();
      const caller = (this.caller = new Caller(clock, port, logs.caller, settings.caller));
      const show = (text: string) => this.show('caller', text);
      const steps = new Steps({ settings, findings, caller, line, logs, random, show });
      caller.dialog.run(steps.run(), () => this.beginHangUp());
    });
    if (findings.stoppedBy ?? findings.modemProblem) this.beginHangUp();
  }

  /** Cuts the steps short. The modems are still hung up, and the report still follows. */
  stop(by: NonNullable<Findings['stoppedBy']> = 'user'): void {
    if (this.findings.endedAt !== undefined) return;
    this.findings.stoppedBy = by;
    this.beginHangUp();
  }

  onEvent(actor: 'bridge' | 'lns', event: HoldlineEvent): void {
    if (SHOWN_EVENTS[actor].includes(event.event)) {
      this.show(actor, `${event.event}: ${describeEvent(event)}`);
    }
    const { findings } = this;
    if (findings.endedAt !== undefined) return;
    findings[actor].add(event);
    if (actor !== 'bridge') return;
    if (event.event === 'hangup') findings.callEnd ??= describeEvent(event);
    if (event.event === 'line-down') {
      findings.modemProblem = `${this.options.settings.device}: ${event.reason}`;
      // Continue from a timer, because the line is in the middle of its own work.
      this.clock.after(0, () => this.beginHangUp());
    }
  }

  private onCallerLine(line: LoggedLine): void {
    this.caller?.onLine(line);
    const { findings } = this;
    if (!findings.dial || findings.endedAt !== undefined) return;
    this.show('caller', `< ${line.text}`);
    if (line.result.kind === 'no-carrier') findings.callEnd ??= `the caller said ${line.text}`;
  }

  private onCallerLost(reason: string): void {
    const { state, findings } = this;
    this.caller?.close();
    this.caller = undefined;
    if (state.name === 'hanging-up') state.callerOnHook ??= false;
    if (state.name !== 'running') return;
    findings.modemProblem = `${this.options.settings.caller.device}: ${reason}`;
    this.beginHangUp();
  }

  private beginHangUp(): void {
    if (this.state.name !== 'running') return;
    const { caller, clock, findings } = this;
    const since = (findings.endedAt = clock.now());
    const state: State = { ...this.state, name: 'hanging-up', since, callerOnHook: undefined };
    this.state = state;
    this.limitTimer.stop();
    // Drain the line, so that it does not go off hook again to wait for another caller.
    state.line.drain();
    this.hangUpTimer.start(0);
    if (!caller) return void (state.callerOnHook = false);
    if (findings.dial) this.show('caller', 'hanging up');
    caller.dialog.run(caller.hangUp(), (isOnHook) => (state.callerOnHook = isOnHook));
  }

  private checkHangUp(): void {
    const { state, findings, logs } = this;
    if (state.name !== 'hanging-up') return;
    const waitedMs = this.clock.now() - state.since;
    if (waitedMs >= CARRIER_LOSS_MS) state.line.hangUp();
    // A line is idle only after its modem has confirmed the hang-up and has been set up again.
    const lineState = state.line.state();
    const isLineOnHook = lineState === 'idle' || lineState === 'ringing';
    const isOver = state.callerOnHook !== undefined && (isLineOnHook || lineState === 'offline');
    if (!isOver && waitedMs < HANG_UP_LIMIT_MS) return this.hangUpTimer.start(POLL_MS);

    this.state = { name: 'done' };
    this.caller?.close();
    const onHook = { answering: isLineOnHook, caller: state.callerOnHook ?? false };
    state.done(buildReport({ settings: this.options.settings, findings, logs, onHook }));
  }

  private show(actor: Progress['actor'], text: string): void {
    if (this.state.name === 'done') return;
    this.options.onProgress({ seconds: toSeconds(this.clock.now() - this.startedAt), actor, text });
  }
}
