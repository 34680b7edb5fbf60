import { Timer, type Clock } from '../core/clock.js';
import { timeoutSeconds } from '../core/hold-timeout.js';
import type { Signals } from '../core/ports.js';
import { CommandSet, type Outcome } from './command-set.js';
import { EscapeDetector } from './escape-detector.js';
import { Pacer, type PhoneLine } from './pacer.js';
import type { Personality } from './personalities.js';
import type { Quirk } from './quirks.js';
import { Cause, type FarEnd, type Host, type LineKind, type PhoneState } from './sides.js';
import { Terminal } from './terminal.js';
import { Voice } from './voice.js';

const RING_INTERVAL_MS = 6000;
const CALLER_ID_DELAY_MS = 500;
const DCD_LEAD_MS = 400;
const LATE_PROTOCOL_MS = 1000;
export const BUFFER_BYTES = 4096;
const MAX_CALLER_BYTES = 64 * 1024;

export interface ModemOptions extends PhoneLine {
  personality: Personality;
  quirks: Set<Quirk>;
  trainingMs: number;
  lineKind?: LineKind;
  /** The modem's own buffer toward the line. Past it, it stops taking data. */
  bufferBytes?: number;
}

/** A V.250 modem that answers and dials, with the far modem's part in V.92 hold built in. */
export class EmulatedModem {
  host: Host | undefined;
  state: PhoneState = 'idle';
  readonly quirks: Set<Quirk>;
  readonly voice: Voice;
  lineKind: LineKind;
  /** A caller is on a line that does not ring, and waits for the answer tone. */
  callerWaits = false;
  /** When the host last sent a command. */
  lastCommandAt: number | undefined;

  private commandMode = true;
  private carrier = false;
  private cause: number = Cause.none;
  private ignoredHangUp = false;
  private rings = 0;
  private readonly commands: CommandSet;
  private readonly terminal: Terminal;
  private readonly escape: EscapeDetector;
  private readonly up: Pacer;
  private readonly down: Pacer;
  /** The phone line does one thing at a time, so one timer serves every state. */
  private readonly timer: Timer;
  private next: (() => void) | undefined;

  constructor(
    clock: Clock,
    private readonly options: ModemOptions,
    private readonly farEnd: FarEnd,
  ) {
    this.quirks = options.quirks;
    this.lineKind = options.lineKind ?? 'ring';
    this.timer = new Timer(clock, () => this.next?.());
    this.commands = new CommandSet(options.personality, this.quirks, {
      print: (line) => this.terminal.print(line),
      answer: () => this.answer(),
      dial: () => (this.quirks.has('busy') ? this.findBusy() : this.train(true)),
      hangUp: (cause) => this.obeyHangUp(cause),
      didReset: () => {
        this.rings = 0;
        return this.terminal.finishReset();
      },
      voice: (name, argument) => this.voice.execute(name, argument),
      goOnline: () => (this.state === 'online' ? this.connect() : 'error'),
      askForHold: () => (this.state === 'online' ? (this.requestHold(), 'done') : 'error'),
      endCause: () => (this.inCall ? Cause.inProgress : this.cause),
    });
    this.terminal = new Terminal(clock, this.commands, this.quirks, {
      write: (bytes) => this.toHost(bytes),
      notice: (event) => {
        if (event.event === 'command') this.lastCommandAt = clock.now();
        farEnd.notice(event);
      },
    });
    this.voice = new Voice(options.personality, this.quirks, this.terminal, (offHook) => {
      if (!this.inCall) this.setState(offHook ? 'voice' : 'idle');
      return !this.inCall;
    });
    this.escape = new EscapeDetector(clock, () => this.enterCommandMode());
    this.up = new Pacer(clock, options, (bytes) => this.toHost(bytes));
    this.down = new Pacer(
      clock,
      options,
      (bytes) => farEnd.receive(bytes),
      () => this.room > 0 && this.host?.ready(),
    );
    if (this.quirks.has('data-mode')) this.after(0, () => this.connect());
    if (this.quirks.has('voice-mode')) {
      this.after(0, () => this.commands.run('+FCLASS=8;+VLS=1;+VTX'));
    }
  }

  get inCall(): boolean {
    return ['online', 'held', 'retraining'].includes(this.state);
  }

  /** How many more bytes its buffer takes. */
  get room(): number {
    return (this.options.bufferBytes ?? BUFFER_BYTES) - this.down.length;
  }

  get signals(): Signals {
    const { quirks } = this;
    const dcd = quirks.has('dcd-high') || this.carrier || this.commands.get('&C') === 0;
    return { dcd: dcd && !quirks.has('dcd-low'), cts: !quirks.has('no-cts') };
  }

  /** Returns false when the modem wants no more for now. */
  fromHost(bytes: Buffer): boolean {
    if (this.quirks.has('mute')) return true;
    if (this.voice.playing) {
      this.voice.play(bytes);
    } else if (this.inHandshake) {
      if (bytes.some((byte) => byte !== 0x0a)) this.drop(Cause.abort);
    } else if (this.commandMode) {
      this.terminal.type(bytes);
    } else {
      const guardMs = this.quirks.has('no-guard-time') ? 0 : 20 * this.commands.get('S12');
      this.down.push(bytes);
      this.escape.watch(bytes, { character: this.commands.get('S2'), guardMs });
    }
    return this.commandMode || this.room > 0;
  }

  dropDtr(): void {
    if (this.quirks.has('no-dtr') || this.commands.get('&D') !== 2) return;
    if (this.inCall || this.inHandshake) this.drop(Cause.dtr, 'OK');
  }

  /** Loses power: the call and the settings are gone. */
  powerCycle(): void {
    this.callerWaits = false;
    this.goOnHook(Cause.none);
    this.commands.reset();
    this.lastCommandAt = undefined;
  }

  fromCaller(bytes: Buffer): void {
    if (this.inCall && this.up.length < MAX_CALLER_BYTES) this.up.push(bytes);
  }

  /** Rings until answered. `callerId` is the lines to print after the first ring. */
  ring(callerId: string[] = []): void {
    this.rings = this.state === 'ringing' ? this.rings + 1 : 1;
    this.setState('ringing');
    const ringAgain = () => this.ring();
    const wanted =
      callerId.length > 0 && this.commands.get('+VCID') + this.commands.get('#CID') > 0;
    this.after(wanted ? CALLER_ID_DELAY_MS : RING_INTERVAL_MS, () => {
      if (!wanted) return ringAgain();
      this.after(RING_INTERVAL_MS - CALLER_ID_DELAY_MS, ringAgain);
      this.terminal.printCallerId(callerId);
    });
    this.terminal.result('RING');
    const answersAt = this.commands.get('S0');
    if (answersAt > 0 && this.rings >= answersAt) this.train(true);
  }

  /** A caller comes onto a line that does not ring. */
  arrive(): void {
    this.callerWaits = true;
    if (this.state === 'listening') this.train(true);
  }

  /** The caller's MHreq. Returns the timeout code of the MHack, or 0 for MHnack. */
  requestHold(): number {
    const granted = this.commands.holdGrant;
    const report = () => this.reportsHold && this.terminal.print(`+PMHR: ${granted}`);
    this.farEnd.notice({ event: 'hold-request', granted });
    if (granted === 0) {
      // After MHnack the modems train again (MHfrr), and no data flows meanwhile.
      this.setState('retraining');
      report();
      this.after(this.options.trainingMs, () => this.setState('online'));
      return granted;
    }
    this.setState('held');
    this.carrier = !this.reportsHold && !this.quirks.has('dcd-hold');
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

  /** The caller comes back. The timeout limits when this starts, not when training ends. */
  resume(): void {
    this.setState('retraining');
    this.after(this.options.trainingMs, () => {
      this.carrier = true;
      if (this.reportsHold && !this.commandMode) this.printConnect();
      this.setState('online');
    });
  }

  /** The modems train again, without a word to the host, and go on at this speed. */
  retrain(speed: number): void {
    this.up.speed = this.down.speed = speed;
    this.setState('retraining');
    this.after(this.options.trainingMs, () => this.setState('online'));
  }

  /** The caller hangs up, or gives up ringing. */
  hangUp(cause: number = Cause.carrierLost): void {
    this.callerWaits = false;
    if (this.state === 'listening' || this.state === 'voice') return;
    if (this.state === 'ringing' || this.quirks.has('silent-hangup')) this.goOnHook(cause);
    else if (this.state !== 'idle') this.drop(cause);
  }

  private get inHandshake(): boolean {
    return this.state === 'listening' || this.state === 'training';
  }

  private get reportsHold(): boolean {
    return this.options.personality.reportsHold && !this.quirks.has('silent-hold');
  }

  private answer(): Outcome {
    const someoneThere = this.state === 'ringing' || this.callerWaits;
    if (!someoneThere && this.quirks.has('plain-parser')) return 'error';
    if (someoneThere || this.lineKind === 'ring' || this.inCall) return this.train(someoneThere);
    this.setState('listening');
    this.after(1000 * this.commands.get('S7'), () => this.drop(Cause.setUpTimeout));
    return 'taken';
  }

  private train(someoneThere: boolean): Outcome {
    if (this.inCall) return 'error';
    this.callerWaits = false;
    this.setState('training');
    if (this.quirks.has('endless-handshake')) return 'taken';
    this.after(this.options.trainingMs, () => {
      if (!someoneThere || this.quirks.has('failed-handshake')) {
        return this.drop(Cause.trainingFailed);
      }
      const { speed } = this.options;
      if (this.commands.get('+MR')) {
        this.terminal.print(`+MCR: ${speed > 33_600 ? 'V92' : 'V34'}`);
        this.terminal.print(`+MRR: ${speed},${speed}`);
      }
      if (!this.quirks.has('late-protocol')) return this.connect(this.options.personality.protocol);
      this.printConnect();
      this.after(LATE_PROTOCOL_MS, () => {
        this.terminal.print('PROTOCOL: V42bis');
        this.goOnline();
      });
    });
    return 'taken';
  }

  private findBusy(): Outcome {
    this.drop(Cause.busy, 'BUSY');
    return 'taken';
  }

  private connect(protocol?: string): Outcome {
    this.printConnect();
    if (protocol && this.commands.get('V')) this.terminal.print(protocol);
    this.goOnline();
    return 'taken';
  }

  private goOnline(): void {
    this.commandMode = false;
    this.carrier = true;
    this.setState('online');
  }

  private printConnect(): void {
    const { personality, speed } = this.options;
    this.terminal.result(
      'CONNECT',
      personality.connect(this.quirks.has('port-speed') ? 115_200 : speed),
    );
  }

  private enterCommandMode(): void {
    this.commandMode = true;
    this.up.run(false);
    this.terminal.result('OK');
  }

  private obeyHangUp(cause: 'command' | 'reset'): Outcome {
    if (this.state === 'voice') this.goOnHook(this.cause);
    if (!this.inCall) return 'done';
    const misses = cause === 'command' && this.quirks.has('missed-hangup') && !this.ignoredHangUp;
    if (misses) this.ignoredHangUp = true;
    else this.goOnHook(Cause[cause]);
    if (misses || cause === 'reset' || !this.quirks.has('hangup-no-carrier')) return 'done';
    this.terminal.result('NO CARRIER');
    return 'taken';
  }

  private drop(cause: number, result = 'NO CARRIER'): void {
    this.goOnHook(cause);
    this.terminal.result(result);
  }

  private goOnHook(cause: number): void {
    this.cause = cause;
    this.commandMode = true;
    this.carrier = this.ignoredHangUp = false;
    if (this.quirks.has('strict-at') && this.down.length > 0) this.terminal.spill();
    this.voice.goOnHook();
    this.up.clear();
    this.down.clear();
    this.escape.stop();
    this.setState('idle');
    this.host?.ready();
  }

  private setState(state: PhoneState): void {
    const changed = state !== this.state;
    this.state = state;
    this.timer.stop();
    this.up.run(state === 'online' && !this.commandMode);
    this.down.run(state === 'online');
    if (changed) this.farEnd.notice({ event: 'state', state });
  }

  private after(ms: number, action: () => void): void {
    this.next = action;
    this.timer.start(ms);
  }

  private toHost(bytes: Buffer): void {
    if (!this.quirks.has('mute')) this.host?.write(bytes);
  }
}
