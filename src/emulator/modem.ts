import { Timer, type Clock } from '../core/clock.js';
import { timeoutSeconds } from '../core/hold-timeout.js';
import { callerIdLines } from './caller-id.js';
import { CommandSet, type CommandOutcome } from './command-set.js';
import { ConnectReports } from './connect-reports.js';
import { HangUpDelay } from './hang-up-delay.js';
import type { LastCall } from './last-call.js';
import type { Quirk } from './quirks.js';
import { Ringer } from './ringer.js';
import { SerialSide, type SerialOptions } from './serial-side.js';
import { Cause, type PhoneSide, type LineKind, type PhoneState } from './sides.js';
import type { Terminal } from './terminal.js';
import { VoiceMode } from './voice.js';

const DCD_LEAD_MS = 400;
const LATE_PROTOCOL_MS = 1000;

export interface ModemOptions extends SerialOptions {
  trainingMs: number;
  lineKind?: LineKind;
}

/**
 * The emulated modem (the DCE): a state machine for the phone line of a V.250 modem. It also plays
 * the remote modem's part in handshakes and in V.92 modem-on-hold.
 */
export class EmulatedModem {
  readonly serial: SerialSide;
  state: PhoneState = 'idle';
  readonly quirks: Set<Quirk>;
  readonly voice: VoiceMode;
  lineKind: LineKind;
  /** True while a caller on a line that does not ring is waiting for the answer tone. */
  isCallerWaiting = false;

  private cause: number = Cause.none;
  private link: LastCall['link'];
  private ignoredHangUp = false;
  protected readonly commands: CommandSet;
  protected readonly terminal: Terminal;
  private readonly reports: ConnectReports;
  private readonly ringer: Ringer;
  private readonly hangUpDelay: HangUpDelay;
  /** One timer is shared by all states, because each state has at most one pending action. */
  private readonly timer: Timer;
  private onTimer: (() => void) | undefined;

  constructor(
    clock: Clock,
    protected readonly options: ModemOptions,
    private readonly phoneSide: PhoneSide,
  ) {
    this.quirks = options.quirks;
    this.lineKind = options.lineKind ?? 'ring';
    this.timer = new Timer(clock, () => this.onTimer?.());
    this.commands = new CommandSet(options.personality, this.quirks, {
      print: (line) => this.terminal.print(line),
      answer: () => this.answer(),
      dial: (number) => this.dial(number),
      hangUp: (cause) => this.onHangUpCommand(cause),
      onReset: () => {
        this.ringer.count = 0;
        return this.terminal.finishReset();
      },
      runVoiceCommand: (name, argument) => this.voice.execute(name, argument),
      goOnline: () => this.onOnlineCommand(),
      requestHold: (argument) => this.onHoldCommand(argument),
      getLastCall: () => ({ cause: this.inCall ? Cause.inProgress : this.cause, link: this.link }),
    });
    this.serial = new SerialSide(clock, options, this.commands, phoneSide);
    this.terminal = this.serial.terminal;
    this.reports = new ConnectReports(options, this.commands, this.terminal);
    this.ringer = new Ringer(clock, this.commands, this.terminal, () => this.train(true));
    this.hangUpDelay = new HangUpDelay(clock, options, this.commands, this.serial);
    this.voice = new VoiceMode(options.personality, this.quirks, this.terminal, (offHook) => {
      if (!this.inCall) this.setState(offHook ? 'voice' : 'idle');
      return !this.inCall;
    });
    if (this.quirks.has('data-mode')) this.after(0, () => this.connect());
    if (this.quirks.has('voice-mode')) {
      this.after(0, () => this.commands.run('+FCLASS=8;+VLS=1;+VTX'));
    }
  }

  get inCall(): boolean {
    return ['online', 'held', 'retraining'].includes(this.state);
  }

  /** Handles bytes from the DTE. Returns false if the modem's buffer is full. */
  fromDte(bytes: Buffer): boolean {
    if (this.quirks.has('mute') || this.hangUpDelay.running) return true;
    if (this.voice.playing) {
      this.voice.play(bytes);
    } else if (this.inHandshake) {
      if (bytes.some((byte) => byte !== 0x0a)) this.disconnect(Cause.abort);
    } else {
      this.serial.fromDte(bytes);
    }
    return this.serial.inCommandState || this.serial.freeBytes > 0;
  }

  dropDtr(): void {
    if (this.quirks.has('no-dtr') || this.commands.get('&D') !== 2) return;
    if (!(this.inCall || this.inHandshake) || this.hangUpDelay.running) return;
    this.hangUpDelay.start('dtr', () => this.disconnect(Cause.dtr, 'OK'));
  }

  /** Simulates a power cycle, which drops any call and restores the factory defaults. */
  powerCycle(): void {
    this.isCallerWaiting = false;
    this.goOnHook(Cause.none);
    this.commands.reset();
    this.serial.lastCommandAt = undefined;
  }

  fromCaller(bytes: Buffer): void {
    if (this.inCall) this.serial.fromCaller(bytes);
  }

  /** Starts an incoming call with caller ID, on a line that rings. */
  ringFrom(from: string | undefined, to?: string): void {
    const callerId = callerIdLines(this.options.personality, this.quirks, from, to);
    this.setState('ringing');
    if (this.quirks.has('uk-caller-id')) this.ringer.ringAfter(callerId);
    else this.ringer.ring(callerId);
  }

  /** Rings until the call is answered. The `callerId` lines are printed after the first ring. */
  ring(callerId: string[] = []): void {
    this.setState('ringing');
    this.ringer.ring(callerId);
  }

  /** Starts an incoming call on a line that does not ring. */
  callWithoutRing(): void {
    this.isCallerWaiting = true;
    if (this.state === 'listening') this.train(true);
  }

  /** Handles the caller's MHreq. Returns the timeout code of the MHack, or 0 for MHnack. */
  requestHold(): number {
    const granted = this.commands.holdTimeoutCode;
    const report = () => this.reportsHold && this.terminal.print(`+PMHR: ${granted}`);
    this.phoneSide.onModemEvent({ event: 'hold-request', granted });
    if (granted === 0) {
      // After MHnack the modems retrain (MHfrr). No data flows during the retrain.
      this.setState('retraining');
      report();
      this.after(this.options.trainingMs, () => this.setState('online'));
      return granted;
    }
    this.setState('held');
    this.serial.carrier = !this.dropsDcdInHold;
    const startTimeout = () => {
      const seconds = timeoutSeconds(granted);
      const cause = this.options.personality.holdTimeoutCause ?? Cause.carrierLost;
      if (seconds !== null) this.after(seconds * 1000, () => this.hangUp(cause));
      report();
    };
    if (this.quirks.has('dcd-first')) this.after(DCD_LEAD_MS, startTimeout);
    else startTimeout();
    return granted;
  }

  /**
   * Ends the hold and retrains. The hold timeout stops when the retrain starts, so the retrain may
   * finish after the timeout would have expired.
   */
  resume(): void {
    this.setState('retraining');
    this.after(this.options.trainingMs, () => {
      if (this.quirks.has('failed-resume')) return this.hangUp(Cause.trainingFailed);
      this.serial.carrier = true;
      if (this.reportsHold && !this.serial.inCommandState) this.reports.printConnect();
      this.setState('online');
    });
  }

  /** Retrains and continues at `speed` bit/s. Nothing is reported to the DTE. */
  retrain(speed: number): void {
    this.serial.setSpeed(speed);
    this.link = this.reports.linkAt(speed, (this.link?.retrains ?? 0) + 1);
    this.setState('retraining');
    this.after(this.options.trainingMs, () => this.setState('online'));
  }

  /** Ends the call from the caller's side, whether it is connected or still ringing. */
  hangUp(cause: number = Cause.carrierLost): void {
    this.isCallerWaiting = false;
    if (this.state === 'listening' || this.state === 'voice') return;
    if (this.state === 'ringing' || this.quirks.has('silent-hangup')) this.goOnHook(cause);
    else if (this.state !== 'idle') this.disconnect(cause);
  }

  protected get dropsDcdInHold(): boolean {
    return this.reportsHold || this.quirks.has('dcd-hold');
  }

  /** Handles ATD. Any number answers. */
  protected dial(number: string): CommandOutcome;
  protected dial(): CommandOutcome {
    return this.quirks.has('busy') ? this.reportBusy() : this.train(true);
  }

  /** Handles ATO. */
  protected onOnlineCommand(): CommandOutcome {
    return this.state === 'online' ? this.connect() : 'error';
  }

  /** Handles AT+PMHR. */
  protected onHoldCommand(argument: string): CommandOutcome;
  protected onHoldCommand(): CommandOutcome {
    if (this.state !== 'online') return 'error';
    this.requestHold();
    return 'done';
  }

  private get inHandshake(): boolean {
    return this.state === 'listening' || this.state === 'training';
  }

  private get reportsHold(): boolean {
    return this.options.personality.reportsHold && !this.quirks.has('silent-hold');
  }

  private answer(): CommandOutcome {
    const hasCaller = this.state === 'ringing' || this.isCallerWaiting;
    if (!hasCaller && this.quirks.has('plain-parser')) return 'error';
    if (hasCaller || this.lineKind === 'ring' || this.inCall) return this.train(hasCaller);
    this.setState('listening');
    this.after(1000 * this.commands.get('S7'), () => this.disconnect(Cause.setUpTimeout));
    return 'handled';
  }

  protected train(hasCaller: boolean): CommandOutcome {
    if (this.inCall) return 'error';
    this.isCallerWaiting = false;
    this.link = undefined;
    this.setState('training');
    if (this.quirks.has('endless-handshake')) return 'handled';
    this.after(this.options.trainingMs, () => {
      if (!hasCaller || this.quirks.has('failed-handshake')) {
        return this.disconnect(Cause.trainingFailed);
      }
      this.link = this.reports.linkAt(this.options.speed, 0);
      this.reports.printBeforeConnect();
      if (!this.quirks.has('late-protocol')) return this.connect(this.options.personality.protocol);
      this.reports.printConnect();
      this.after(LATE_PROTOCOL_MS, () => {
        this.terminal.print('PROTOCOL: V42bis');
        this.goOnline();
      });
    });
    return 'handled';
  }

  protected reportBusy(): CommandOutcome {
    this.disconnect(Cause.busy, 'BUSY');
    return 'handled';
  }

  protected connect(protocol?: string): CommandOutcome {
    this.reports.printConnect();
    if (protocol && this.commands.get('V')) this.terminal.print(protocol);
    this.goOnline();
    return 'handled';
  }

  private goOnline(): void {
    this.serial.inCommandState = false;
    this.serial.carrier = true;
    this.setState('online');
  }

  private onHangUpCommand(cause: 'command' | 'reset'): CommandOutcome {
    if (this.state === 'voice') this.goOnHook(this.cause);
    if (!this.inCall) return 'done';
    if (cause === 'reset') {
      this.goOnHook(Cause.reset);
      return 'done';
    }
    if (this.quirks.has('missed-hangup') && !this.ignoredHangUp) {
      this.ignoredHangUp = true;
      return 'done';
    }
    const printsNoCarrier = this.quirks.has('hangup-no-carrier');
    if (!this.hangUpDelay.appliesTo('command') && !printsNoCarrier) {
      this.goOnHook(Cause.command);
      return 'done';
    }
    this.hangUpDelay.start('command', () => {
      const result = printsNoCarrier || this.serial.hasUnsentData ? 'NO CARRIER' : 'OK';
      this.disconnect(Cause.command, result);
    });
    return 'handled';
  }

  protected disconnect(cause: number, result = 'NO CARRIER'): void {
    this.goOnHook(cause);
    this.terminal.sendResultCode(result);
  }

  private goOnHook(cause: number): void {
    this.cause = cause;
    this.ignoredHangUp = false;
    this.hangUpDelay.stop();
    this.serial.endCall();
    this.voice.goOnHook();
    this.setState('idle');
    this.serial.dte?.ready();
  }

  protected setState(state: PhoneState): void {
    const changed = state !== this.state;
    this.state = state;
    this.timer.stop();
    if (state !== 'ringing') this.ringer.stop();
    this.serial.setDataFlow(state === 'online');
    if (changed) this.phoneSide.onModemEvent({ event: 'state', state });
  }

  protected after(ms: number, action: () => void): void {
    this.onTimer = action;
    this.timer.start(ms);
  }
}
