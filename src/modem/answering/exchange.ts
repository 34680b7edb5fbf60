import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';
import type { VoiceFormat } from '../command/voice.js';
import { dialTone, PIECE_MS, silence } from './tone.js';

/** How far ahead of the modem the audio is written, so that a late timer leaves no gap. */
const LEAD_MS = 300;
/** Longer than the 2 s for which a comma pauses a modem's dialling. */
const DIALLING_ENDS_MS = 3000;
const MAX_DIGITS = 32;

/**
 * Plays the telephone exchange on a modem that is taking audio: gives a dial tone until the first
 * digit, and tells the number when the dialling stops.
 */
export class Exchange {
  private digits = '';
  /** V.253 repeats a digit for as long as its tone lasts, between DLE / and DLE ~. */
  private key: 'up' | 'down' | 'told' = 'up';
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

  /** `code` is the character that followed a DLE. */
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
    // Silence is played on, since not every modem is known to report digits between commands.
    if (!this.dialling) this.audio = silence(this.format);
    if (this.key !== 'told' || !this.digits.endsWith(digit)) this.digits += digit;
    if (this.key === 'down') this.key = 'told';
    this.pause.start(DIALLING_ENDS_MS);
  }

  private play(): void {
    const now = this.clock.now();
    this.writtenUntil = Math.max(this.writtenUntil, now);
    // Audio that the port has had no room for is stale.
    this.port.cancelWrite();
    for (; this.writtenUntil < now + LEAD_MS; this.writtenUntil += PIECE_MS) {
      this.port.write(this.audio);
    }
    this.player.start(PIECE_MS);
  }
}
