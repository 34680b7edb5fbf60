/** The emulated modem's voice mode (V.253), and detection of a dial tone in the DTE's audio. */
import type { CommandOutcome } from './command-set.js';
import { LINEAR_FORMATS, PCM_FORMATS, type Personality } from './personalities.js';
import type { Quirk } from './quirks.js';
import type { Terminal } from './terminal.js';

const DLE = 0x10;
const ETX = 0x03;
const SAMPLE_RATE = 8000;
/** Dial tone detection uses the last half second of audio. */
const WINDOW_SAMPLES = SAMPLE_RATE / 2;
const DIAL_TONE_HERTZ = [350, 440];
/** Each of the two tones must have more than this fraction of the total signal power. */
const MIN_TONE_POWER_FRACTION = 0.35;

/** Returns the fraction of the signal's power that is at the frequency `hertz`. */
function powerFractionAt(hertz: number, levels: number[]): number {
  const sum = (term: (level: number, angle: number) => number) =>
    levels.reduce(
      (total, level, index) => total + term(level, (2 * Math.PI * hertz * index) / SAMPLE_RATE),
      0,
    );
  const inPhase = sum((level, angle) => level * Math.cos(angle));
  const quadrature = sum((level, angle) => level * Math.sin(angle));
  return (2 * (inPhase ** 2 + quadrature ** 2)) / (levels.length * sum((level) => level ** 2));
}

export class VoiceMode {
  /** True from `+VTX` until DLE ETX. During that time the DTE's bytes are audio samples. */
  playing = false;
  private offHook = false;
  private format = '';
  private afterDle = false;
  private samples: number[] = [];

  constructor(
    private readonly personality: Personality,
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly terminal: Terminal,
    /** Goes off hook or on hook. Returns false if that is not possible now. */
    private readonly setOffHook: (off: boolean) => boolean,
  ) {}

  /** Whether the audio is a dial tone. Any format but 8-bit PCM at 8000 Hz counts as noise. */
  get isPlayingDialTone(): boolean {
    const signed = this.format.includes('"SIGNED PCM"');
    if (!signed && !/"UNSIGNED PCM"|"8-BIT LINEAR"/.test(this.format)) return false;
    if (!this.playing || this.samples.length < WINDOW_SAMPLES) return false;
    const levels = this.samples
      .slice(-WINDOW_SAMPLES)
      .map((sample) => (signed ? sample ^ 0x80 : sample) - 128);
    return DIAL_TONE_HERTZ.every(
      (hertz) => powerFractionAt(hertz, levels) > MIN_TONE_POWER_FRACTION,
    );
  }

  /** Runs a voice (`+FCLASS=8`) command. */
  execute(name: string, argument: string): CommandOutcome {
    const listsFalseFormats = this.quirks.has('false-format');
    const voiceFormats = listsFalseFormats
      ? [...PCM_FORMATS, ...LINEAR_FORMATS]
      : this.personality.voiceFormats;
    if (name === '+VSM' && argument === '=?') {
      for (const format of voiceFormats) this.terminal.print(format);
    } else if (name === '+VSM') {
      const [id, rate = String(SAMPLE_RATE)] = argument.slice(1).split(',');
      const format = voiceFormats.find((line) => line.startsWith(`${id ?? ''},`));
      if (!format?.includes(rate) || this.quirks.has('no-format')) return 'error';
      if (listsFalseFormats && PCM_FORMATS.includes(format)) return 'error';
      this.format = Number(rate) === SAMPLE_RATE ? format : '';
    } else if (name === '+VLS' && /^=[01]$/.test(argument)) {
      if (!this.setOffHook(argument === '=1')) return 'error';
      this.offHook = argument === '=1';
    } else if (name === '+VTX' && this.offHook) {
      this.playing = true;
      this.terminal.sendResultCode('CONNECT');
      return 'handled';
    } else {
      return 'error';
    }
    return 'done';
  }

  play(bytes: Buffer): void {
    for (const byte of bytes) {
      const { afterDle } = this;
      this.afterDle = !afterDle && byte === DLE;
      if (afterDle && byte === ETX) {
        this.stopPlaying();
        return this.terminal.sendResultCode('OK');
      }
      // A DLE is a sample only when it is doubled.
      if (afterDle === (byte === DLE)) this.samples.push(byte);
    }
    if (this.samples.length > 2 * WINDOW_SAMPLES) {
      this.samples = this.samples.slice(-WINDOW_SAMPLES);
    }
  }

  /** Reports a DTMF digit from the caller to the DTE, if the modem is off hook. */
  pressKey(digit: string): void {
    const codes = this.quirks.has('repeated-digits') ? ['/', digit, digit, digit, '~'] : [digit];
    if (this.offHook) for (const code of codes) this.terminal.sendShieldedCode(code);
  }

  goOnHook(): void {
    this.offHook = false;
    this.stopPlaying();
  }

  private stopPlaying(): void {
    this.playing = this.afterDle = false;
    this.samples = [];
  }
}
