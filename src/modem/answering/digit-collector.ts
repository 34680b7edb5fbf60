import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';
import type { VoiceFormat } from '../command/voice.js';
import { dialTone, CHUNK_MS, silence } from './tone.js';

/** How far ahead of playback the audio is written, so that a late timer causes no gap. */
const LEAD_MS = 300;
/**
 * Dialling is complete after this long without a digit. It is longer than the 2 s pause of a comma
 * in a dial string.
 */
const INTER_DIGIT_TIMEOUT_MS = 3000;
/** After a prefix, the caller gets a second dial tone, and this much longer to dial the number. */
const AFTER_PREFIX_MS = 7000;
/**
 * Digits that only prepare a call: a code for an outside line, or service codes such as those that
 * turn off call waiting (*70, 1170, 70#, #43#) or caller ID (*67, #31#, 141).
 */
const PREFIX_ONLY = /^(?:[089]|(?:[089]?(?:[*#]\d\d#?|\d\d#|11(?:67|70|82)|141))+[089]?)$/;
const MAX_DIGITS = 32;

/**
 * Acts as the telephone exchange on a modem that is ready to play audio. Plays a dial tone until
 * the first digit, collects the digits, and reports the number when the dialling stops.
 */
export class DigitCollector {
  private digits = '';
  /**
   * The state of the caller's key. A V.253 modem may repeat a digit for as long as its tone lasts,
   * between DLE / and DLE ~. `counted` means that the key is down and its digit has been stored.
   */
  private key: 'up' | 'down' | 'counted' = 'up';
  private audio: Buffer;
  private writtenUntil = -Infinity;
  private readonly playTimer: Timer;
  private readonly interDigitTimer: Timer;
  private readonly prefixTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly port: Serial,
    private readonly format: VoiceFormat,
    onDialled: (number: string) => void,
  ) {
    this.audio = dialTone(format);
    this.playTimer = new Timer(clock, () => this.play());
    this.prefixTimer = new Timer(clock, () => onDialled(this.digits));
    this.interDigitTimer = new Timer(clock, () => {
      if (!PREFIX_ONLY.test(this.digits)) return onDialled(this.digits);
      this.audio = dialTone(format);
      this.prefixTimer.start(AFTER_PREFIX_MS);
    });
    this.play();
  }

  get dialling(): boolean {
    return this.digits !== '';
  }

  /** Handles a voice mode event. `code` is the character that followed a DLE. */
  onVoiceEvent(code: string): void {
    if (code === '/') this.key = 'down';
    else if (code === '~') this.key = 'up';
    else if (/[0-9*#]/.test(code) && this.digits.length < MAX_DIGITS) this.onDigit(code);
  }

  stop(): void {
    this.playTimer.stop();
    this.interDigitTimer.stop();
    this.prefixTimer.stop();
  }

  private onDigit(digit: string): void {
    // Switch to silence instead of stopping playback, because not every modem is known to report
    // digits while it is not playing.
    if (!this.interDigitTimer.running) this.audio = silence(this.format);
    this.prefixTimer.stop();
    if (this.key !== 'counted' || !this.digits.endsWith(digit)) this.digits += digit;
    if (this.key === 'down') this.key = 'counted';
    this.interDigitTimer.start(INTER_DIGIT_TIMEOUT_MS);
  }

  private play(): void {
    const now = this.clock.now();
    this.writtenUntil = Math.max(this.writtenUntil, now);
    // Discard any audio that the port has had no room for, as it is now stale.
    this.port.cancelWrite();
    for (; this.writtenUntil < now + LEAD_MS; this.writtenUntil += CHUNK_MS) {
      this.port.write(this.audio);
    }
    this.playTimer.start(CHUNK_MS);
  }
}
