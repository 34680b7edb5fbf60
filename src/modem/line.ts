import { emit, type Context } from '../core/context.js';
import { END_REASONS, type CallEnd, type CallRecord, type EventBody } from '../core/events.js';
import type { OpenSerial } from '../core/ports.js';
import { isInUse, type LineState, type LineStatus, type Problem } from '../core/status.js';
import { FLAG } from '../ppp/hdlc.js';
import { Ringing } from './answering/ringing.js';
import { IdleLine, type AnswerPolicy } from './answering/idle-line.js';
import { MissedCalls } from './answering/missed-calls.js';
import { Call, type CallPlan } from './call.js';
import type { ModemMode } from './command/hang-up.js';
import { grantName } from './command/hold-setup.js';
import type { Modem } from './command/setup.js';
import { describeNoResponse } from './command/no-response.js';
import type { CallHandler } from './data/connection.js';
import { Device } from './device.js';
import { addDiagnostics } from './diagnostics/last-call.js';
import type { LineSettings } from './line-settings.js';
import { LineWarnings } from './line-warnings.js';
import { Outage } from './outage.js';
import { parseResult, type Result } from './results.js';
import { TextReader } from './text-reader.js';

type Phase =
  | { name: 'offline'; device?: undefined }
  | { name: 'starting'; device: Device }
  | { name: 'ready'; device: Device; idleLine: IdleLine }
  | { name: 'call'; device: Device; call: Call }
  /**
   * `record` is the last call's record, held back until the modem has reported on the call. `from`
   * is the mode that the modem was in.
   */
  | { name: 'hanging-up'; device: Device; record: CallRecord | undefined; from?: ModemMode };

/** Manages one modem: keeps its port open and the modem set up, answers or dials, and hangs up. */
export class Line<Settings extends LineSettings = LineSettings> {
  readonly missedCalls: MissedCalls;
  private phase: Phase = { name: 'offline' };
  private stopping = false;
  private readonly text = new TextReader(
    (text) => this.onResult(parseResult(text), text),
    (code) => this.idleLine?.onVoiceEvent(code),
  );
  private readonly ringing: Ringing;
  private readonly outage: Outage;
  private readonly warnings: LineWarnings;

  constructor(
    private readonly context: Context,
    /**
     * The settings may be replaced while the line has no call, except for those that are used to
     * set the modem up.
     */
    public settings: Settings,
    private readonly openSerial: OpenSerial,
    private readonly policy: AnswerPolicy,
  ) {
    this.ringing = new Ringing(context.clock);
    this.missedCalls = new MissedCalls(context, {
      settings: () => this.settings,
      mayBeAnswering: () => this.idleLine?.mode === 'connecting',
    });
    this.warnings = new LineWarnings(context, this);
    this.outage = new Outage(context, this, () => this.start());
  }

  get state(): LineState {
    const { phase } = this;
    if (phase.name === 'ready') return phase.idleLine.state;
    return phase.name === 'call' ? phase.call.state : phase.name;
  }

  get call(): Call | undefined {
    return this.phase.name === 'call' ? this.phase.call : undefined;
  }

  get modem(): Modem | undefined {
    return this.phase.device?.modem;
  }

  get canDial(): boolean {
    return this.takesCalls && (this.state === 'idle' || this.state === 'waiting');
  }

  get takesCalls(): boolean {
    return this.policy.takesCalls();
  }

  /** Whether the line has a call, or a caller that is connecting. */
  get busy(): boolean {
    return isInUse(this);
  }

  /**
   * Whether the line can be closed without disconnecting a caller, and without interrupting a
   * command while the modem's auto-answer is on.
   */
  get canClose(): boolean {
    const { device } = this.phase;
    return !this.busy && !(device?.answersAtRing && device.dialog.busy);
  }

  /** The faults of the port and the modem that last until someone fixes them. */
  get problems(): Problem[] {
    const { port, modem } = this.phase.device ?? {};
    const warnings = [...(port?.warnings ?? []), ...(modem?.warnings ?? [])];
    return [...this.outage.problems, ...this.warnings.toProblems(warnings)];
  }

  private get idleLine(): IdleLine | undefined {
    return this.phase.name === 'ready' ? this.phase.idleLine : undefined;
  }

  status(): LineStatus {
    const { name, device } = this.settings;
    const driver = this.modem?.driver.name ?? null;
    const call = this.call?.accounting.status() ?? null;
    const { state, outage } = this;
    const draining = !this.takesCalls && { draining: true };
    return { line: name, device, state, driver, problem: outage.reason, call, ...draining };
  }

  start(): void {
    const listener = {
      data: (bytes: Buffer) => this.receive(bytes),
      drain: () => this.call?.connection?.onDrain(),
      closed: (reason: string) => this.goOffline(reason),
    };
    this.openSerial(listener, (port) => {
      if (port instanceof Error) return this.goOffline(port.message);
      if (this.stopping) return port.close();
      for (const warning of port.warnings ?? []) this.warnings.warnOnce(warning);
      this.text.reset();
      this.startSetup(new Device(this.context.clock, port, this.settings));
    });
  }

  /** Places a call. Throws unless `canDial` is true and `number` has only dial characters. */
  dial(number: string, handler: CallHandler): void {
    if (!this.canDial || !/^[0-9*#,]+$/.test(number)) throw new TypeError('cannot dial');
    this.emit({ event: 'dial', called: number });
    this.idleLine?.startCall({ direction: 'outgoing', numbers: { called: number }, handler });
  }

  /** Answers whether or not the line is ringing. Returns the reason if it cannot answer. */
  answerNow(): string | undefined {
    if (!this.call && !this.takesCalls) return 'it is drained; run "holdline undrain" first';
    if (!this.idleLine) return `the line is ${this.state.replace('-', ' ')}`;
    return this.idleLine.answer('operator') ? undefined : 'no LNS would take the call';
  }

  /**
   * Applies the answer policy again. Call this whenever the policy's decisions may have changed.
   */
  reevaluate(): void {
    this.idleLine?.reevaluate();
  }

  hangUp(end: CallEnd): void {
    if (this.call) this.endCall(end, this.call.mode);
  }

  /** Ends any call cleanly and stops the line. The line goes offline once the modem is on hook. */
  stop(): void {
    this.stopping = true;
    this.missedCalls.interrupt('holdline stopped');
    this.hangUp({ reason: 'shutdown' });
    const { phase } = this;
    if (phase.name === 'ready' && phase.idleLine.mode !== 'command') {
      this.hangUpModem(phase.device, phase.idleLine.mode);
    }
    if (this.phase.name !== 'hanging-up') this.close();
  }

  /** Closes the port immediately, without hanging up first. */
  close(): void {
    this.stopping = true;
    this.missedCalls.interrupt('the line was closed');
    this.goOffline('stopped');
  }

  private enter(phase: Phase): void {
    this.idleLine?.stop();
    this.phase = phase;
  }

  private receive(bytes: Buffer): void {
    this.phase.device?.dialog.onBytes(bytes);
    for (let rest = bytes; this.phase.device;) {
      const connection = this.call?.connection;
      // If PPP frames are arriving, any RING counted so far was part of a caller's data.
      if (!connection && this.phase.name !== 'ready' && rest.includes(FLAG)) {
        this.ringing.clear();
        this.missedCalls.discard();
      }
      const used = connection ? connection.receive(rest) : this.text.push(rest);
      if (used === rest.length) return;
      rest = rest.subarray(used);
    }
  }

  private onResult(result: Result, text: string): void {
    const { phase } = this;
    const isReply = phase.device?.dialog.onResult(result, text) ?? false;
    if (phase.name === 'call') {
      if (!phase.device.dialog.busy) phase.call.onResult(result, text);
      return;
    }
    // Count rings during set-up and hang-up too, because the modem will soon be ready to answer.
    if (result.kind === 'caller-id') this.ringing.addCallerId(result);
    if (result.kind === 'ring') {
      this.ringing.addRing(result);
      this.emit({ event: 'ring', count: this.ringing.count });
    }
    this.idleLine?.onResult(result, text, isReply);
    // Until the modem is on hook, the last caller can type what looks like a new call.
    const mayBeTyped = phase.name === 'hanging-up' && phase.from === 'data';
    if (this.ringing.takeUpdate() && !mayBeTyped) {
      const why = this.idleLine?.whyUnanswered ?? 'the modem was not ready yet';
      this.missedCalls.onUnanswered(this.ringing.numbers, why);
    }
  }

  private startSetup(device: Device, quietly = false): void {
    this.enter({ name: 'starting', device });
    device.dialog.run(
      device.setUp(() => this.takesCalls),
      (modem) => {
        if (modem) return this.enterReady(device, modem, quietly);
        device.dialog.run(describeNoResponse(device.dialog, this.settings), (problem) =>
          this.goOffline(problem, { unresponsive: true }),
        );
      },
    );
  }

  private enterReady(device: Device, modem: Modem, quietly: boolean): void {
    const { context, ringing, policy } = this;
    this.outage.end();
    for (const warning of modem.warnings) this.warnings.warnOnce(warning);
    const idleLine = new IdleLine(
      context,
      { line: this, device, modem, ringing, policy },
      {
        beginCall: (plan) => this.beginCall(device, modem, plan),
        reinitialize: (mode) => this.hangUpModem(device, mode, true),
        onDeclined: (numbers, why) => this.missedCalls.recordNow(numbers, why),
        warn: (code, message) => this.warnings.warnOnce({ code, message }, code),
        onSettingsLost: () => {
          const message = 'the modem is silent or has lost its settings; setting it up again';
          this.emit({ event: 'warning', code: 'modem-reset', message });
          this.startSetup(device);
        },
      },
    );
    this.enter({ name: 'ready', device, idleLine });
    const { driver, identity, hold } = modem;
    const grants = grantName(modem);
    if (!quietly) this.emit({ event: 'line-ready', driver: driver.name, identity, hold, grants });
    this.idleLine?.start();
  }

  private beginCall(device: Device, modem: Modem, plan: CallPlan): Call {
    const call = new Call(this.context, {
      ...plan,
      modem,
      settings: this.settings,
      device,
      onEnd: (end, mode, cause) => {
        this.endCall(end, mode);
        if (cause?.kind === 'ring') this.onResult(cause, 'RING');
      },
    });
    if (plan.direction === 'incoming') this.missedCalls.onAnswered(plan.numbers);
    this.enter({ name: 'call', device, call });
    this.ringing.clear();
    return call;
  }

  private endCall(end: CallEnd, mode: ModemMode): void {
    this.closeCall(end);
    if (this.phase.device) this.hangUpModem(this.phase.device, mode);
  }

  private closeCall(end: CallEnd): void {
    if (this.phase.name !== 'call') return;
    const { device, call } = this.phase;
    // Change the phase first, so that listeners for the end of the call see the line without it.
    const hangingUp: Phase = { name: 'hanging-up', device, record: undefined };
    this.enter(hangingUp);
    hangingUp.record = call.close(end);
  }

  private hangUpModem(device: Device, mode: ModemMode, quietly = false): void {
    const record = this.phase.name === 'hanging-up' ? this.phase.record : undefined;
    this.enter({ name: 'hanging-up', device, record, from: mode });
    this.text.reset();
    device.dialog.run(device.hangUp(mode), (onHook) => {
      // If the hang-up failed, close the port. That drops DTR even if the serial driver cannot set
      // it.
      if (!onHook) return this.goOffline('the modem did not confirm that it hung up');
      const finish = () => {
        this.emitRecord();
        if (this.stopping) this.close();
        else this.startSetup(device, quietly);
      };
      if (!record) return finish();
      const { dialog, modem } = device;
      dialog.run(addDiagnostics(dialog, modem?.driver, onHook.report, record), finish);
    });
  }

  private goOffline(reason: string, { unresponsive = false } = {}): void {
    this.closeCall({ reason: this.stopping ? 'shutdown' : 'device-lost' });
    this.emitRecord();
    this.missedCalls.interrupt(END_REASONS['device-lost']);
    this.phase.device?.close();
    this.enter({ name: 'offline' });
    this.ringing.clear();
    if (this.stopping) this.outage.stop();
    else this.outage.begin(reason, unresponsive);
  }

  private emitRecord(): void {
    if (this.phase.name !== 'hanging-up') return;
    const { record } = this.phase;
    this.phase.record = undefined;
    if (record) this.emit({ event: 'call-record', ...record });
  }

  private emit(body: EventBody): void {
    emit(this.context, this.settings.name, body);
  }
}
