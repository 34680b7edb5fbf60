import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';
import type { CallEnd, CallRecord, EventBody, Parties } from '../core/events.js';
import { timeoutName } from '../core/hold-timeout.js';
import type { OpenSerial } from '../core/ports.js';
import type { LineState, LineStatus } from '../core/status.js';
import { FLAG } from '../ppp/hdlc.js';
import { Ringing } from './answering/ringing.js';
import { Standby, type Answerer, type Offer } from './answering/standby.js';
import { Call, hasDcd } from './call.js';
import { describeEndCause } from './command/end-causes.js';
import { hangUp, type ModemMode } from './command/hang-up.js';
import { muteModemCure, setUp, type Modem } from './command/setup.js';
import type { CallHandler } from './data/connection.js';
import { Device } from './device.js';
import type { LineSettings } from './line-settings.js';
import { parseResult, type Result } from './results.js';
import { TextReader } from './text-reader.js';

const REOPEN_MS = 1000;
const MAX_MUTE_RETRY_MS = 10_000;

type Ready = { name: 'ready'; device: Device; modem: Modem; standby: Standby };

type Phase =
  | { name: 'offline'; device?: undefined }
  | { name: 'starting'; device: Device }
  | Ready
  | { name: 'call'; device: Device; call: Call }
  /** The last call's record waits while the modem is asked for its reason. */
  | { name: 'hanging-up'; device: Device; record: CallRecord | undefined };

/** One modem: keeps it open and set up, answers or dials, and hangs up. */
export class Line {
  private phase: Phase = { name: 'offline' };
  private problem: string | null = null;
  private muteRetryMs = REOPEN_MS;
  private stopping = false;
  private readonly warned = new Set<string>();
  private readonly text = new TextReader((text) => this.hear(parseResult(text), text));
  private readonly ringing: Ringing;
  private readonly reopen: Timer;

  constructor(
    private readonly context: Context,
    readonly settings: LineSettings,
    private readonly openSerial: OpenSerial,
    private readonly answerer: Answerer,
  ) {
    this.ringing = new Ringing(context.clock);
    this.reopen = new Timer(context.clock, () => this.start());
  }

  get state(): LineState {
    const { phase } = this;
    if (phase.name === 'ready') return phase.standby.state;
    return phase.name === 'call' ? phase.call.state : phase.name;
  }

  get call(): Call | undefined {
    return this.phase.name === 'call' ? this.phase.call : undefined;
  }

  get modem(): Modem | undefined {
    return this.phase.device?.modem;
  }

  get canDial(): boolean {
    return this.state === 'idle';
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
      this.text.reset();
      this.prepare(new Device(this.context.clock, port));
    });
  }

  /** Only an idle line can dial. `number` must hold dial characters alone. */
  dial(number: string, handler: CallHandler): void {
    const { phase } = this;
    if (phase.name !== 'ready' || !this.canDial || !/^[0-9*#,]+$/.test(number)) {
      throw new TypeError('cannot dial');
    }
    this.emit({ event: 'dial', called: number });
    const parties: Parties = { direction: 'outgoing', calling: null, called: number };
    const call = this.beginCall(phase, parties, handler);
    phase.standby.handOver(() => call.goOffHook());
  }

  /** Answers whether or not the line rings. Returns why not, if it cannot. */
  answerNow(): string | undefined {
    const { phase } = this;
    if (phase.name !== 'ready') return `the line is ${this.state}`;
    return this.answer(phase, 'operator') ? undefined : 'no LNS would take the call';
  }

  /** The answerer may have changed its mind. */
  reconsider(): void {
    if (this.phase.name === 'ready') this.phase.standby.answerIfDue();
  }

  hangUp(end: CallEnd): void {
    if (this.call) this.endCall(end, this.call.mode);
  }

  /** Ends any call in good order. The line is offline once its modem is on hook. */
  stop(): void {
    this.stopping = true;
    this.hangUp({ reason: 'shutdown' });
    if (this.phase.name !== 'hanging-up') this.close();
  }

  /** Lets go of the device at once. */
  close(): void {
    this.stopping = true;
    this.goOffline('stopped', 0);
  }

  private enter(phase: Phase): void {
    if (this.phase.name === 'ready') this.phase.standby.stop();
    this.phase = phase;
  }

  private receive(bytes: Buffer): void {
    for (let rest = bytes; this.phase.device;) {
      const connection = this.call?.connection;
      if (!connection && rest.includes(FLAG)) {
        this.phase.device.dialog.noticeData();
        // A ring heard amid frames was a caller's data.
        if (this.phase.name !== 'ready') this.ringing.clear();
      }
      const used = connection ? connection.receive(rest) : this.text.push(rest);
      if (used === rest.length) return;
      rest = rest.subarray(used);
    }
  }

  private hear(result: Result, text: string): void {
    const { phase } = this;
    const expected = phase.device?.dialog.hear(result, text) ?? false;
    if (phase.name === 'call') {
      if (!expected) phase.call.hear(result, text);
      return;
    }
    // Counted in any phase: a modem that is being set up again is soon ready to answer.
    if (result.kind === 'caller-id') this.ringing.identify(result);
    if (result.kind === 'ring') {
      this.ringing.ring(result);
      this.emit({ event: 'ring', count: this.ringing.count });
    }
    if (this.phase.name === 'ready') this.phase.standby.hear(result, text, expected);
  }

  private prepare(device: Device): void {
    const { dialog, wiring } = device;
    this.enter({ name: 'starting', device });
    dialog.run(setUp(dialog, wiring, this.settings, device.modem), (modem) => {
      if (modem) return this.standBy(device, modem);
      this.goOffline(muteModemCure(this.settings.baud), this.muteRetryMs);
      this.muteRetryMs = Math.min(2 * this.muteRetryMs, MAX_MUTE_RETRY_MS);
    });
  }

  private standBy(device: Device, modem: Modem): void {
    const { context, settings, ringing } = this;
    device.modem = modem;
    device.wiring.dcd = hasDcd(modem);
    this.problem = null;
    this.muteRetryMs = REOPEN_MS;
    for (const { code, message } of modem.warnings) this.warnOnce(code, message);
    const standby = new Standby(
      context,
      { settings, modem, ringing, dialog: device.dialog },
      {
        answer: (cause) => this.answer(ready, cause),
        adopt: (result, text) => this.adopt(ready, result, text),
        lostSettings: () => {
          const message = 'the modem is silent or has lost its settings; setting it up again';
          this.emit({ event: 'warning', code: 'modem-reset', message });
          this.prepare(device);
        },
      },
    );
    const ready: Ready = { name: 'ready', device, modem, standby };
    this.enter(ready);
    const { driver, identity, hold } = modem;
    const grants = timeoutName(modem.grants);
    this.emit({ event: 'line-ready', driver: driver.name, identity, hold, grants });
    if (this.phase === ready) standby.start();
  }

  private offer(cause: Offer['cause']): CallHandler | undefined {
    return this.answerer({ ...this.ringing.heard, cause, rings: this.ringing.count });
  }

  private answer(ready: Ready, cause: Offer['cause']): boolean {
    const handler = this.offer(cause);
    if (!handler) return false;
    this.emit({ event: 'answer' });
    const call = this.beginCall(ready, this.ringing.take(), handler);
    ready.standby.handOver(() => call.goOffHook());
    return true;
  }

  private adopt(ready: Ready, result: Result, text: string): void {
    const handler = this.offer('connect');
    ready.device.dialog.cancel();
    if (handler) this.beginCall(ready, this.ringing.take(), handler).hear(result, text);
    else this.release(ready.device, 'data');
  }

  private beginCall({ device, modem }: Ready, parties: Parties, handler: CallHandler): Call {
    const call = new Call(this.context, {
      modem,
      parties,
      handler,
      settings: this.settings,
      port: device.port,
      onEnd: (end, mode, cause) => {
        this.endCall(end, mode);
        if (cause?.kind === 'ring') this.hear(cause, 'RING');
      },
    });
    this.enter({ name: 'call', device, call });
    return call;
  }

  private endCall(end: CallEnd, mode: ModemMode): void {
    this.closeCall(end);
    if (this.phase.device) this.release(this.phase.device, mode);
  }

  private closeCall(end: CallEnd): void {
    if (this.phase.name !== 'call') return;
    const { device, call } = this.phase;
    // Whoever hears of the end must find the line without its call.
    const hangingUp: Phase = { name: 'hanging-up', device, record: undefined };
    this.enter(hangingUp);
    hangingUp.record = call.close(end);
  }

  private release(device: Device, mode: ModemMode): void {
    if (this.phase.name !== 'hanging-up') {
      this.enter({ name: 'hanging-up', device, record: undefined });
    }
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
    this.phase.device?.close();
    this.enter({ name: 'offline' });
    this.ringing.clear();
    this.reopen.stop();
    if (this.stopping) return;
    if (reason !== this.problem) this.emit({ event: 'line-down', reason });
    this.problem = reason;
    this.reopen.start(retryMs);
  }

  private emitRecord(modemReason: string | null): void {
    if (this.phase.name !== 'hanging-up') return;
    const { record } = this.phase;
    this.phase.record = undefined;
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
