import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';
import type { VoiceFormat } from '../command/voice.js';
import { dialTone, PIECE_MS, silence } from './tone.js';

/** How far ahead of playback the audio is written, so that a late timer causes no gap. */
const LEAD_MS = 300;
/**
 * Dialling is complete after this long without a digit. It is longer than the 2 s pause of a comma
 * in a dial string.
 */
const DIALLING_ENDS_MS = 3000;
const MAX_DIGITS = 32;

/**
 * Acts as the telephone exchange on a modem that is ready to play audio. Plays a dial tone until
 * the first digit, collects the digits, and reports the number when the dialling stops.
 */
export class Exchange {
  private digits = '';
  /**
   * The state of the caller's key. A V.253 modem may repeat a digit for as long as its tone lasts,
   * between DLE / and DLE ~. `counted` means that the key is down and its digit has been stored.
   */
  private key: 'up' | 'down' | 'counted' = 'up';
  private audio: Buffer;
  private writtenUntil = -Infinity;
  private readonly player: Timer;
  private readonly pause: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly port: Serial,
    private readonly format: VoiceFormat,
    onDialled: (number: string) => void,
  ) {
    this.audio = dialTone(format);
    this.player = new Timer(clock, () => this.play());
    this.pause = new Timer(clock, () => onDialled(this.digits));
    this.play();
  }

  get dialling(): boolean {
    return this.digits !== '';
  }

  /** Handles a voice mode event. `code` is the character that followed a DLE. */
  hear(code: string): void {
    if (code === '/') this.key = 'down';
    else if (code === '~') this.key = 'up';
    else if (/[0-9*#]/.test(code) && this.digits.length < MAX_DIGITS) this.hearDigit(code);
  }

  stop(): void {
    this.player.stop();
    this.pause.stop();
  }

  private hearDigit(digit: string): void {
    // Switch to silence instead of stopping playback, because not every modem is known to report
    // digits while it is not playing.
    if (!this.dialling) this.audio = silence(this.format);
    if (this.key !== 'counted' || !this.digits.endsWith(digit)) this.digits += digit;
    if (this.key === 'down') this.key = 'counted';
    this.pause.start(DIALLING_ENDS_MS);
  }

  private play(): void {
    const now = this.clock.now();
    this.writtenUntil = Math.max(this.writtenUntil, now);
    // Discard any audio that the port has had no room for, as it is now stale.
    this.port.cancelWrite();
    for (; this.writtenUntil < now + LEAD_MS; this.writtenUntil += PIECE_MS) {
      this.port.write(this.audio);
    }
    this.player.start(PIECE_MS);
  }
}
