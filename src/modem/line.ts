import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';
import type { CallEnd, CallRecord, EventBody, Parties } from '../core/events.js';
import { timeoutName } from '../core/hold-timeout.js';
import type { OpenSerial, Serial } from '../core/ports.js';
import type { LineState, LineStatus } from '../core/status.js';
import { FLAG } from '../ppp/hdlc.js';
import { Call, hasDcd } from './call.js';
import type { CallHandler } from './data/connection.js';
import { Dialog } from './command/dialog.js';
import { describeEndCause } from './command/end-causes.js';
import { hangUp, type ModemMode, type Wiring } from './command/hang-up.js';
import { IdleCheck, isStillSetUp } from './command/idle-check.js';
import type { LineSettings } from './line-settings.js';
import { parseResult, type Result } from './results.js';
import { Ringing } from './command/ringing.js';
import { muteModemCure, setUp, type Modem } from './command/setup.js';
import { TextReader } from './text-reader.js';

const REOPEN_MS = 1000;
const MAX_MUTE_RETRY_MS = 10_000;

/** Gives whoever takes a call that is ringing, or undefined to let it ring. */
type Answerer = () => CallHandler | undefined;

/** An open port, and what is known about the modem on it. */
interface Device {
  port: Serial;
  dialog: Dialog;
  wiring: Wiring;
  modem?: Modem;
}

/** One modem: keeps it open and set up, answers or dials, and hangs up. */
export class Line {
  call: Call | undefined;
  private phase: 'offline' | 'starting' | 'idle' | 'call' | 'hanging-up' = 'offline';
  private device: Device | undefined;
  /** The last call's record, while the modem is asked for its reason. */
  private record: CallRecord | undefined;
  private problem: string | null = null;
  private muteRetryMs = REOPEN_MS;
  private stopping = false;
  private readonly warned = new Set<string>();
  private readonly text = new TextReader((text) => this.hear(parseResult(text), text));
  private readonly ringing: Ringing;
  private readonly reopen: Timer;
  private readonly idleCheck: IdleCheck;

  constructor(
    private readonly context: Context,
    readonly settings: LineSettings,
    private readonly openSerial: OpenSerial,
    private readonly answerer: Answerer,
  ) {
    this.ringing = new Ringing(context.clock);
    this.reopen = new Timer(context.clock, () => this.start());
    this.idleCheck = new IdleCheck(
      context.clock,
      () => this.state === 'ringing',
      () => this.check(),
    );
  }

  get state(): LineState {
    const { call, phase } = this;
    if (call?.connection) return call.account.hold ? 'held' : 'online';
    const outgoing = call?.account.parties.direction === 'outgoing';
    if (phase === 'call') return outgoing ? 'dialing' : 'answering';
    return phase === 'idle' && this.ringing.count > 0 ? 'ringing' : phase;
  }

  get modem(): Modem | undefined {
    return this.device?.modem;
  }

  status(): LineStatus {
    const { name, device } = this.settings;
    const driver = this.modem?.driver.name ?? null;
    const call = this.call?.status() ?? null;
    return { line: name, device, state: this.state, driver, problem: this.problem, call };
  }

  start(): void {
    const listener = {
      data: (bytes: Buffer) => this.receive(bytes),
      drain: () => this.call?.connection?.drain(),
      closed: (reason: string) => this.goOffline(reason, REOPEN_MS),
    };
    this.openSerial(listener, (port) => {
      if (port instanceof Error) return this.goOffline(port.message, REOPEN_MS);
      if (this.stopping) return port.close();
      const dialog = new Dialog(this.context.clock, port);
      this.device = { port, dialog, wiring: { dcd: false, dtr: true } };
      this.text.reset();
      this.prepare(this.device);
    });
  }

  /** Only an idle line can dial. `number` must hold dial characters alone. */
  dial(number: string, handler: CallHandler): void {
    if (this.state !== 'idle' || !/^[0-9*#,]+$/.test(number)) throw new TypeError('cannot dial');
    this.emit({ event: 'dial', called: number });
    const call = this.beginCall({ direction: 'outgoing', calling: null, called: number }, handler);
    if (!this.device?.dialog.busy) call?.goOffHook();
  }

  hangUp(end: CallEnd): void {
    if (this.call) this.endCall(end, this.call.mode);
  }

  /** Ends any call in good order. The line is offline once its modem is on hook. */
  stop(): void {
    this.stopping = true;
    this.hangUp({ reason: 'shutdown' });
    if (this.phase !== 'hanging-up') this.close();
  }

  /** Lets go of the device at once. */
  close(): void {
    this.stopping = true;
    this.goOffline('stopped', 0);
  }

  private receive(bytes: Buffer): void {
    for (let rest = bytes; this.device;) {
      const connection = this.call?.connection;
      if (!connection && rest.includes(FLAG)) {
        this.device.dialog.noticeData();
        // A ring heard amid frames was a caller's data.
        if (this.phase !== 'idle') this.ringing.clear();
      }
      const used = connection ? connection.receive(rest) : this.text.push(rest);
      if (used === rest.length) return;
      rest = rest.subarray(used);
    }
  }

  private hear(result: Result, text: string): void {
    const expected = this.device?.dialog.hear(result, text);
    if (this.call) {
      if (!expected) this.call.hear(result, text);
    } else if (result.kind === 'caller-id') {
      this.ringing.identify(result);
    } else if (result.kind === 'ring') {
      // Counted in any phase: a modem that is being set up again is soon ready to answer.
      this.ringing.ring(result);
      this.emit({ event: 'ring', count: this.ringing.count });
      this.answerIfDue();
    } else if (this.phase === 'idle' && this.device && result.kind === 'connect') {
      this.adoptCall(this.device, result, text);
    } else if (this.phase === 'idle' && !expected) {
      this.idleCheck.hasten();
    }
  }

  private prepare(device: Device): void {
    const { baud } = this.settings;
    this.phase = 'starting';
    device.dialog.run(setUp(device.dialog, device.wiring, this.settings, device.modem), (modem) => {
      if (!modem) {
        this.goOffline(muteModemCure(baud), this.muteRetryMs);
        this.muteRetryMs = Math.min(2 * this.muteRetryMs, MAX_MUTE_RETRY_MS);
        return;
      }
      device.modem = modem;
      device.wiring.dcd = hasDcd(modem);
      this.problem = null;
      this.muteRetryMs = REOPEN_MS;
      for (const { code, message } of modem.warnings) this.warnOnce(code, message);
      const { identity, hold } = modem;
      const grants = timeoutName(modem.grants);
      this.phase = 'idle';
      this.emit({ event: 'line-ready', driver: modem.driver.name, identity, hold, grants });
      this.idle();
    });
  }

  private idle(): void {
    this.idleCheck.schedule();
    this.answerIfDue();
  }

  private check(): void {
    const { device, modem } = this;
    if (!device || !modem || this.phase !== 'idle') return;
    device.dialog.run(isStillSetUp(device.dialog, modem), (sound) => {
      if (this.call) return this.call.goOffHook();
      if (sound) return this.idle();
      const message = 'the modem is silent or has lost its settings; setting it up again';
      this.emit({ event: 'warning', code: 'modem-reset', message });
      this.prepare(device);
    });
  }

  private answerIfDue(): void {
    if (this.phase !== 'idle' || this.device?.dialog.busy) return;
    if (this.ringing.count < this.settings.rings) return;
    const handler = this.answerer();
    if (!handler) return;
    this.emit({ event: 'answer' });
    this.beginCall(this.ringing.take(), handler)?.goOffHook();
  }

  /** The modem answered by itself, as it does when an init command has set S0. */
  private adoptCall(device: Device, result: Result, text: string): void {
    const handler = this.answerer();
    device.dialog.cancel();
    if (handler) this.beginCall(this.ringing.take(), handler)?.hear(result, text);
    else this.release(device, 'data');
  }

  private beginCall(parties: Parties, handler: CallHandler): Call | undefined {
    const { device, modem, settings } = this;
    if (!device || !modem) return undefined;
    this.phase = 'call';
    this.idleCheck.stop();
    this.call = new Call(this.context, {
      settings,
      modem,
      parties,
      handler,
      port: device.port,
      onEnd: (end, mode, cause) => {
        this.endCall(end, mode);
        if (cause?.kind === 'ring') this.hear(cause, 'RING');
      },
    });
    return this.call;
  }

  private endCall(end: CallEnd, mode: ModemMode): void {
    this.closeCall(end);
    if (this.device) this.release(this.device, mode);
  }

  private closeCall(end: CallEnd): void {
    const { call } = this;
    if (!call) return;
    this.call = undefined;
    this.phase = 'hanging-up';
    this.record = call.close(end);
  }

  private release(device: Device, mode: ModemMode): void {
    this.phase = 'hanging-up';
    this.text.reset();
    device.dialog.run(hangUp(device.dialog, device.wiring, mode), (onHook) => {
      this.emitRecord(describeEndCause(onHook?.cause, device.modem?.driver));
      // Closing the port drops DTR even where the driver cannot set it.
      if (!onHook) this.goOffline('the modem did not confirm that it hung up', REOPEN_MS);
      else if (this.stopping) this.close();
      else this.prepare(device);
    });
  }

  private goOffline(reason: string, retryMs: number): void {
    this.closeCall({ reason: this.stopping ? 'shutdown' : 'device-lost' });
    this.emitRecord(null);
    this.device?.dialog.cancel();
    this.device?.port.close();
    this.device = undefined;
    this.phase = 'offline';
    this.ringing.clear();
    this.idleCheck.stop();
    this.reopen.stop();
    if (this.stopping) return;
    if (reason !== this.problem) this.emit({ event: 'line-down', reason });
    this.problem = reason;
    this.reopen.start(retryMs);
  }

  private emitRecord(modemReason: string | null): void {
    const { record } = this;
    this.record = undefined;
    if (record) this.emit({ event: 'call-record', ...record, modemReason });
  }

  private emit(body: EventBody): void {
    emit(this.context, this.settings.name, body);
  }

  private warnOnce(code: string, message: string): void {
    if (!this.warned.has(message)) this.emit({ event: 'warning', code, message });
    this.warned.add(message);
  }
}
