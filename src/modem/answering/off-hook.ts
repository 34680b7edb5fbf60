/** The two ways to wait off hook for a caller, on a line that never rings. */
import { Timer, type Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { ModemMode } from '../command/hang-up.js';
import { CHECK_LINE_HINT, startAudio, type VoiceFormat } from '../command/voice.js';
import type { Device } from '../device.js';
import { handshakeFailure, MISSED_ANSWER_MS } from '../handshake.js';
import type { Result } from '../results.js';
import { DigitCollector } from './digit-collector.js';

/** The time on hook between two waits, so that a telephone adapter sees the first one end. */
const ON_HOOK_MS = 1000;
const RETRY_AFTER_REFUSAL_MS = 5000;
/**
 * A modem accepts no commands while it plays audio, so it cannot be checked. It is set up again at
 * this interval instead.
 */
const REINITIALIZE_INTERVAL_MS = 300_000;

export interface OffHookWait {
  readonly mode: ModemMode;
  /** Whether a caller has been detected. If so, a change of answer policy must not end the wait. */
  readonly hasCaller: boolean;
  onResult(result: Result, text: string): void;
  onVoiceEvent?(code: string): void;
  stop(): void;
}

export interface WaitOwner {
  /** Ends the wait. The modem is on hook, and should stay on hook for `ms`. */
  stayOnHook(ms: number): void;
  /** Ends the wait, hangs the modem up and sets it up again. */
  reinitialize(): void;
  onDialled(numbers: CallerId): void;
  /** Reports that the modem refused to wait off hook. `reason` includes a hint for fixing it. */
  onRefused(reason: string): void;
}

/**
 * Implements `--answer always`: sends one ATA, which connects if a caller arrives before the
 * modem's S7 timeout.
 */
export class AnswerWait implements OffHookWait {
  readonly mode = 'connecting';
  hasCaller = false;
  private readonly startedAt: number;
  private readonly handshakeTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly device: Device,
    handshakeMs: number,
    private readonly owner: WaitOwner,
  ) {
    this.startedAt = clock.now();
    this.handshakeTimer = new Timer(clock, () => owner.reinitialize());
    this.handshakeTimer.start(handshakeMs);
    device.dialog.afterCommandGap(() => device.port.write(Buffer.from('ATA\r')));
  }

  onResult(result: Result, text: string): void {
    const { kind } = result;
    if (kind === 'error' || kind === 'no-dial-tone') {
      this.owner.onRefused(`ATA got ${text}; ${CHECK_LINE_HINT}`);
      this.owner.stayOnHook(RETRY_AFTER_REFUSAL_MS);
    } else if (handshakeFailure(result)) {
      this.owner.stayOnHook(ON_HOOK_MS);
    } else if (kind === 'ring') {
      if (this.clock.now() - this.startedAt > MISSED_ANSWER_MS) this.owner.stayOnHook(ON_HOOK_MS);
    } else if (kind === 'carrier' || kind === 'progress') {
      this.hasCaller = true;
    }
  }

  stop(): void {
    this.device.dialog.cancel();
    this.handshakeTimer.stop();
  }
}

/** Implements `--answer dtmf`: plays a dial tone until a caller has dialled a number. */
export class DialToneWait implements OffHookWait {
  readonly mode = 'voice';
  private collector: DigitCollector | undefined;
  private readonly reinitializeTimer: Timer;

  constructor(
    clock: Clock,
    private readonly device: Device,
    formats: readonly VoiceFormat[],
    private readonly owner: WaitOwner,
  ) {
    this.reinitializeTimer = new Timer(clock, () => this.hasCaller || owner.reinitialize());
    device.dialog.run(startAudio(device.dialog, formats), (format) => {
      const refused = typeof format === 'string';
      this.reinitializeTimer.start(refused ? RETRY_AFTER_REFUSAL_MS : REINITIALIZE_INTERVAL_MS);
      if (refused) return owner.onRefused(format);
      this.collector = new DigitCollector(clock, device.port, format, (called) =>
        owner.onDialled({ called }),
      );
    });
  }

  get hasCaller(): boolean {
    return this.collector?.dialling ?? false;
  }

  /**
   * A modem prints no results while it plays audio. A result therefore means that the modem has
   * stopped playing or was reset.
   */
  onResult({ kind }: Result): void {
    if (this.collector && !this.hasCaller && kind !== 'caller-id') this.owner.reinitialize();
  }

  onVoiceEvent(code: string): void {
    this.collector?.onVoiceEvent(code);
  }

  stop(): void {
    this.device.dialog.cancel();
    this.collector?.stop();
    this.reinitializeTimer.stop();
  }
}
