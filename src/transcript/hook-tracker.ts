/**
 * Tracks whether the modem is on hook, to decide whether a line of text could have come from a
 * caller. It uses only the traffic on the serial port and not the `Line`'s state, because a
 * recording is most useful when that state is wrong.
 *
 * A caller can type any single result code, including NO CARRIER and OK. So a hang-up is confirmed
 * only after a whole sequence of commands has been answered with no unexpected text in between.
 */
import { Timer, type Clock } from '../core/clock.js';
import { MAX_COMMAND_GAP_MS } from '../modem/command/command-gap.js';
import type { Result } from '../modem/results.js';

/** This many answered commands confirm a hang-up. Every modem setup has more. */
const ANSWERS_TO_CONFIRM = 8;
/**
 * Caller ID is plausible after this many answered commands, by which time the modem has been reset.
 * Real caller ID never arrives sooner after a hang-up.
 */
const ANSWERS_BEFORE_CALLER_ID = 4;
/** A command sequence has ended if no new command follows a result code within this time. */
const END_OF_SEQUENCE_MS = 2 * MAX_COMMAND_GAP_MS;
/**
 * Caller ID is accepted for this long after going off hook, because it may already be in transit
 * when ATA is sent. No handshake completes this quickly.
 */
const LATE_CALLER_ID_MS = 1000;

const OFF_HOOK = /^AT(?:[ADO]|H1)|[+#]V(?:LS=[1-9]|TX)/i;
const QUERY = /\?|^AT(?:I|\+GM[IMR]|#UD|&V|\+V$)/i;
const DIAGNOSTICS = /^DIAG *<[\dA-F=" ]+>$/i;
const CALLER_ID_FIELD = /^[A-Z_ ]{2,16}[=:]/;

/**
 * Where a line of text came from. `unconfirmed` text is from the modem if the current command
 * sequence goes on to confirm the hang-up. `unknown` text may be from a caller.
 */
export type TextOrigin = 'modem' | 'unconfirmed' | 'unknown';

export class HookTracker {
  /** The command that is waiting for its final result code. */
  command: string | undefined;
  /** True if the modem has gone off hook, has not connected, and has sent no unexpected text. */
  private handshaking = false;
  private onHook = true;
  private answerCount = 0;
  private ringCount = 0;
  /** The modem's S0: the ring at which it auto-answers, or 0 if auto-answer is off. */
  private autoAnswerRings = 0;
  private callerIdUntil = -Infinity;
  /** `unknown` until DCD has been seen off. */
  private dcd: 'unknown' | 'off' | 'on' = 'unknown';
  /** Whether information text has arrived for the current command. */
  private hasInformationText = false;
  /** The queries that this modem has answered with information text, not only OK. */
  private readonly queriesWithText = new Set<string>();
  private readonly sequenceTimer: Timer;

  constructor(
    private readonly clock: Clock,
    /** Reports whether the text that was classified `unconfirmed` so far came from the modem. */
    private readonly onOriginDecided: (wasModem: boolean) => void,
  ) {
    this.sequenceTimer = new Timer(clock, () => this.endSequence());
  }

  /** Whether a CONNECT that arrives now can be trusted to come from the modem. */
  get trustsConnect(): boolean {
    return this.onHook || this.handshaking;
  }

  get expectsCallerId(): boolean {
    return this.handshaking && this.clock.now() <= this.callerIdUntil;
  }

  get isQueryPending(): boolean {
    return QUERY.test(this.command ?? '');
  }

  onCommand(command: string): void {
    // A modem always ends information text with a final result code. If that is missing, the text
    // may have come from a caller.
    const lacksResultCode = this.hasInformationText && this.command !== undefined;
    if (OFF_HOOK.test(command)) this.goOffHook();
    else if (command.startsWith('+++') || lacksResultCode) this.assumeInCall();
    else if (command === 'ATH') this.answerCount = 0;
    this.sequenceTimer.stop();
    this.command = command;
    this.hasInformationText = false;
    const ring = [...command.matchAll(/S0 *= *(\d*)/gi)].at(-1)?.[1];
    if (ring !== undefined) this.autoAnswerRings = Number(ring);
  }

  /** Ignores a high DCD until DCD has been seen off, because the signal may be tied high. */
  onDcd(on: boolean): void {
    if (!on) this.dcd = 'off';
    else if (this.dcd === 'off') this.dcd = 'on';
    if (this.dcd === 'on' && this.onHook) this.goOffHook();
  }

  /** Classifies a line of received text, and updates the hook state from it. */
  classify(text: string, { kind }: Result): TextOrigin {
    if (text === this.command) return 'modem';
    const origin = this.onHook ? 'modem' : this.answerCount > 0 ? 'unconfirmed' : 'unknown';
    if (kind === 'ok' || kind === 'error' || this.isNumericAnswer(text)) {
      this.onFinalResult();
    } else if (/NO ?CARRIER/i.test(text)) {
      // Restart the count. The result codes so far may have come from the caller, whereas those
      // that follow will come from the modem.
      if (!this.onHook) this.assumeInCall();
    } else if (kind === 'ring' || kind === 'caller-id') {
      if (kind === 'ring' && ++this.ringCount === this.autoAnswerRings) this.goOffHook();
      if (origin === 'modem' || this.answerCount >= ANSWERS_BEFORE_CALLER_ID) return origin;
    } else if (this.isQueryPending && kind !== 'connect' && !text.includes('~')) {
      this.hasInformationText = true;
      if (this.command !== 'AT#UD' || DIAGNOSTICS.test(text)) return origin;
    } else if (kind !== 'other') {
      this.goOffHook(this.trustsConnect);
    } else if (this.onHook && !this.mayBeCall(text)) {
      return 'modem';
    } else {
      this.assumeInCall();
    }
    return 'unknown';
  }

  /** Assumes from now on that the modem may be in a call. Any `unconfirmed` text stays masked. */
  assumeInCall(): void {
    this.onHook = this.handshaking = false;
    this.answerCount = 0;
    this.sequenceTimer.stop();
    this.onOriginDecided(false);
  }

  /**
   * Ends the command sequence. If enough commands were answered and DCD is not on, the hang-up is
   * confirmed.
   */
  endSequence(): void {
    if (this.answerCount < ANSWERS_TO_CONFIRM || this.command !== undefined) return;
    if (this.dcd === 'on') return this.assumeInCall();
    this.onHook = true;
    this.onOriginDecided(true);
  }

  private goOffHook(trustsConnect = true): void {
    this.endSequence();
    if (this.onHook) this.callerIdUntil = this.clock.now() + LATE_CALLER_ID_MS;
    this.assumeInCall();
    this.handshaking = trustsConnect;
  }

  /** Whether unexpected text from an idle modem could be a garbled CONNECT, or data after one. */
  private mayBeCall(text: string): boolean {
    if (this.autoAnswerRings > 0 || /~|^\d+$/.test(text)) return true;
    // After a ring the modem may have auto-answered anyway, because a power loss restores its
    // stored S0.
    return this.ringCount > 0 && !CALLER_ID_FIELD.test(text);
  }

  /** Whether `text` is a numeric OK or ERROR, which a reset or `+V` can cause a modem to send. */
  private isNumericAnswer(text: string): boolean {
    return /^[04]$/.test(text) && /^AT(?:\+V$|.*(?:Z|&F))/i.test(this.command ?? '');
  }

  private onFinalResult(): void {
    const { command } = this;
    if (command === undefined || OFF_HOOK.test(command)) return;
    this.command = undefined;
    if (this.hasInformationText) this.queriesWithText.add(command);
    else if (this.queriesWithText.has(command) && !this.onHook) return this.assumeInCall();
    this.ringCount = 0;
    this.answerCount++;
    this.sequenceTimer.start(END_OF_SEQUENCE_MS);
  }
}
