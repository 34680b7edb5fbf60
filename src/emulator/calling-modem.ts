import type { Clock } from '../core/clock.js';
import type { CommandOutcome } from './command-set.js';
import { MAX_V34_SPEED } from './connect-reports.js';
import { EmulatedModem, type ModemOptions } from './modem.js';
import { Cause, type PhoneSide, type PhoneState } from './sides.js';

/** The number that the answering modem reports as caller ID. */
const CALLING_NUMBER = '5550142';
/** How long the modem listens for a dial tone (S6). */
const DIAL_TONE_WAIT_MS = 2000;
/** With these values of X, the modem dials only after it has heard a dial tone. */
const DETECTS_DIAL_TONE = [2, 4];

/**
 * An emulated modem whose phone line leads to another emulated modem, which any number reaches. The
 * answering modem's state machine runs the handshakes and holds, and this one follows it.
 */
export class EmulatedCallingModem extends EmulatedModem {
  /** True from an ATO that arrived in a hold or a retrain until the modems are online again. */
  private isReturning = false;

  constructor(
    clock: Clock,
    options: ModemOptions,
    phoneSide: PhoneSide,
    private readonly answering: EmulatedModem,
  ) {
    super(clock, options, phoneSide);
  }

  /** Call this at each change of the answering modem's state. */
  follow(state: PhoneState): void {
    if (this.state === 'listening') {
      const { quirks } = this.answering;
      const fails = quirks.has('failed-handshake') || quirks.has('endless-handshake');
      if (state === 'training') this.train(!fails);
    } else if (state === 'idle') {
      if (this.state !== 'idle') this.hangUp();
    } else if (this.inCall) {
      this.serial.carrier = state === 'online' || !this.dropsDcdInHold;
      if (state === 'online' && this.isReturning) this.connect();
      else this.setState(state);
    }
  }

  protected override dial(number: string): CommandOutcome {
    if (this.state !== 'idle') return 'error';
    if (this.quirks.has('busy') || this.answering.inCall) return this.reportBusy();
    this.setState('listening');
    if (this.answering.lineKind === 'ring') this.connectLine(number);
    else this.after(DIAL_TONE_WAIT_MS, () => this.connectLine(number));
    return 'handled';
  }

  protected override onHoldCommand(argument: string): CommandOutcome {
    if (this.state !== 'online' || this.commands.get('+PMH') !== 0) return 'error';
    const { needsV92Server, refusalText, asksForTimedHold } = this.options.personality;
    if (asksForTimedHold) return this.requestTimedHold(argument);
    const asks = !needsV92Server || this.options.speed > MAX_V34_SPEED;
    const granted = asks ? this.answering.requestHold() : 0;
    this.terminal.print(asks && !granted && refusalText ? refusalText : `+PMHR: ${granted}`);
    return 'done';
  }

  protected override onOnlineCommand(): CommandOutcome {
    if (!this.inCall || this.state === 'online') return super.onOnlineCommand();
    this.isReturning = true;
    if (this.state === 'held') this.answering.resume();
    return 'handled';
  }

  protected override setState(state: PhoneState): void {
    const endsCall = state === 'idle' && this.state !== 'idle';
    if (state === 'idle' || state === 'online') this.isReturning = false;
    super.setState(state);
    if (endsCall) this.answering.hangUp();
  }

  private requestTimedHold(argument: string): CommandOutcome {
    if (!/^=\d+$/.test(argument)) return 'error';
    const isGranted = this.answering.requestHold() > 0;
    this.commands.lastHoldOutcome = isGranted ? '0' : '2';
    if (isGranted) this.after(1000 * Number(argument.slice(1)), () => this.answering.resume());
    return 'done';
  }

  /** Dials, and then waits for the answering modem for at most S7 seconds. */
  private connectLine(number: string): void {
    const { answering } = this;
    const { lineKind, voice } = answering;
    const hasDialTone = lineKind === 'ring' || (lineKind === 'dtmf' && voice.isPlayingDialTone);
    if (!hasDialTone && DETECTS_DIAL_TONE.includes(this.commands.get('X'))) {
      return this.disconnect(Cause.noDialTone, 'NO DIALTONE');
    }
    this.after(1000 * this.commands.get('S7'), () => this.disconnect(Cause.setUpTimeout));
    if (lineKind !== 'ring') {
      for (const digit of number.match(/[\d*#]/g) ?? []) voice.pressKey(digit);
      answering.callWithoutRing();
    } else if (number && answering.state !== 'idle') {
      this.reportBusy();
    } else if (number) {
      answering.ringFrom(CALLING_NUMBER);
    }
  }
}
