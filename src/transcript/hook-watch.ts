/**
 * Judges whether a line of text can have come from a caller. It goes by what passes over the port
 * and not by what the line believes, since a recording is most wanted when the line is wrong.
 *
 * Any one result can be typed by a caller, NO CARRIER and OK too. So a hang-up counts as confirmed
 * only when a whole run of commands has been answered with nothing else in between.
 */
import { Timer, type Clock } from '../core/clock.js';
import type { Result } from '../modem/results.js';

/** Fewer than any set-up has. */
const ANSWERS_TO_CONFIRM = 8;
/** By now the modem has been reset. No real caller ID comes sooner after a hang-up. */
const ANSWERS_BEFORE_CALLER_ID = 4;
/** With no new command this long after an answer, the run is over. */
const END_OF_RUN_MS = 100;
/** Caller ID may cross with ATA. No handshake is this short. */
const LATE_CALLER_ID_MS = 1000;

const OFF_HOOK = /^AT(?:[ADO]|H1)|[+#]V(?:LS=[1-9]|TX)/i;
const QUERY = /\?|^AT(?:I|\+GM[IMR]|#UD|&V|\+V$)/i;
const DIAGNOSTICS = /^DIAG *<[\dA-F= ]+>$/i;
const CALLER_ID_FIELD = /^[A-Z_ ]{2,16}[=:]/;

/** `perhaps`: the modem's, if the run that it is in goes on to confirm the hang-up. */
export type Speaker = 'modem' | 'perhaps' | 'anyone';

export class HookWatch {
  /** The command that has not been answered yet. */
  command: string | undefined;
  /** Whether the modem has said nothing strange since it went off hook, and has not connected. */
  private handshaking = false;
  private onHook = true;
  private answers = 0;
  private rings = 0;
  /** The modem's S0: it answers by itself at this ring, unless that is 0. */
  private answersAtRing = 0;
  private callerIdUntil = -Infinity;
  private dcd: 'unproven' | 'off' | 'on' = 'unproven';
  private replied = false;
  /** Queries to which this modem gives more than OK. */
  private readonly informative = new Set<string>();
  private readonly endOfRun: Timer;

  constructor(
    private readonly clock: Clock,
    /** Whether all that was `perhaps` so far was the modem's. */
    private readonly onVerdict: (wasModem: boolean) => void,
  ) {
    this.endOfRun = new Timer(clock, () => this.concludeRun());
  }

  /** Whether a CONNECT now would be the modem's. */
  get inGoodOrder(): boolean {
    return this.onHook || this.handshaking;
  }

  get callerIdIsDue(): boolean {
    return this.handshaking && this.clock.now() <= this.callerIdUntil;
  }

  get awaitsReply(): boolean {
    return QUERY.test(this.command ?? '');
  }

  sent(command: string): void {
    // A modem ends each reply with OK.
    const unfinished = this.replied && this.command !== undefined;
    if (OFF_HOOK.test(command)) this.goOffHook();
    else if (command === '+++' || unfinished) this.doubt();
    else if (command === 'ATH') this.answers = 0;
    this.endOfRun.stop();
    this.command = command;
    this.replied = false;
    const ring = [...command.matchAll(/S0 *= *(\d*)/gi)].at(-1)?.[1];
    if (ring !== undefined) this.answersAtRing = Number(ring);
  }

  /** DCD that has never been off may be tied high. */
  noteDcd(on: boolean): void {
    if (!on) this.dcd = 'off';
    else if (this.dcd === 'off') this.dcd = 'on';
    if (this.dcd === 'on' && this.onHook) this.goOffHook();
  }

  judge(text: string, { kind }: Result): Speaker {
    if (text === this.command) return 'modem';
    const speaker = this.onHook ? 'modem' : this.answers > 0 ? 'perhaps' : 'anyone';
    if (kind === 'ok' || kind === 'error' || this.isNumericAnswer(text)) {
      this.noteAnswer();
    } else if (/NO ?CARRIER/i.test(text)) {
      // The answers so far may have been the caller's, and those to come will be the modem's.
      if (!this.onHook) this.doubt();
    } else if (kind === 'ring' || kind === 'caller-id') {
      if (kind === 'ring' && ++this.rings === this.answersAtRing) this.goOffHook();
      if (speaker === 'modem' || this.answers >= ANSWERS_BEFORE_CALLER_ID) return speaker;
    } else if (this.awaitsReply && kind !== 'connect' && !text.includes('~')) {
      this.replied = true;
      if (this.command !== 'AT#UD' || DIAGNOSTICS.test(text)) return speaker;
    } else if (kind !== 'other') {
      this.goOffHook(this.inGoodOrder);
    } else if (this.onHook && !this.mayBeCall(text)) {
      return 'modem';
    } else {
      this.doubt();
    }
    return 'anyone';
  }

  /** The modem may be in a call from here on. */
  doubt(): void {
    this.onHook = this.handshaking = false;
    this.answers = 0;
    this.endOfRun.stop();
    this.onVerdict(false);
  }

  /** No more commands follow for now. */
  concludeRun(): void {
    if (this.answers < ANSWERS_TO_CONFIRM || this.command !== undefined) return;
    if (this.dcd === 'on') return this.doubt();
    this.onHook = true;
    this.onVerdict(true);
  }

  private goOffHook(inGoodOrder = true): void {
    this.concludeRun();
    if (this.onHook) this.callerIdUntil = this.clock.now() + LATE_CALLER_ID_MS;
    this.doubt();
    this.handshaking = inGoodOrder;
  }

  /** Whether strange text from an idle modem could be a mangled CONNECT, or what follows one. */
  private mayBeCall(text: string): boolean {
    if (this.answersAtRing > 0 || /~|^\d+$/.test(text)) return true;
    // A modem that lost power is back at its stored S0.
    return this.rings > 0 && !CALLER_ID_FIELD.test(text);
  }

  /** OK or ERROR, from a modem that a reset or `+V` has put into numeric results. */
  private isNumericAnswer(text: string): boolean {
    return /^[04]$/.test(text) && /^AT(?:\+V$|.*(?:Z|&F))/i.test(this.command ?? '');
  }

  private noteAnswer(): void {
    const { command } = this;
    if (command === undefined || OFF_HOOK.test(command)) return;
    this.command = undefined;
    if (this.replied) this.informative.add(command);
    else if (this.informative.has(command) && !this.onHook) return this.doubt();
    this.rings = 0;
    this.answers++;
    this.endOfRun.start(END_OF_RUN_MS);
  }
}
