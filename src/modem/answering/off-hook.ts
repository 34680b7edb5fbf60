/** The two ways to wait off hook for a caller, on a line that never rings. */
import { Timer, type Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { ModemMode } from '../command/hang-up.js';
import { CHECK_THE_LINE, startAudio, type VoiceFormat } from '../command/voice.js';
import type { Device } from '../device.js';
import { handshakeFailure, MISSED_ANSWER_MS } from '../handshake.js';
import type { Result } from '../results.js';
import { Exchange } from './exchange.js';

/** The time on hook between two waits, so that a telephone adapter sees the first one end. */
const REST_MS = 1000;
const REST_AFTER_REFUSAL_MS = 5000;
/**
 * A modem accepts no commands while it plays audio, so it cannot be checked. It is set up again at
 * this interval instead.
 */
const RENEW_TONE_MS = 300_000;

export interface OffHookWait {
  readonly mode: ModemMode;
  /** Whether a caller has been detected. If so, a change of answer policy must not end the wait. */
  readonly hasCaller: boolean;
  hear(result: Result, text: string): void;
  hearEvent?(code: string): void;
  stop(): void;
}

export interface WaitOwner {
  /** Ends the wait. The modem is on hook, and should stay on hook for `ms`. */
  rest(ms: number): void;
  /** Ends the wait, hangs the modem up and sets it up again. */
  renew(): void;
  dialled(numbers: CallerId): void;
  /** Reports that the modem refused to wait off hook. `reason` includes a hint for fixing it. */
  refused(why: string): void;
}

/**
 * Implements `--answer always`: sends one ATA, which connects if a caller arrives before the
 * modem's S7 timeout.
 */
export class AnswerWait implements OffHookWait {
  readonly mode = 'connecting';
  hasCaller = false;
  private readonly since: number;
  private readonly limit: Timer;

  constructor(
    private readonly clock: Clock,
    { port }: Device,
    handshakeMs: number,
    private readonly owner: WaitOwner,
  ) {
    this.since = clock.now();
    this.limit = new Timer(clock, () => owner.renew());
    this.limit.start(handshakeMs);
    port.write(Buffer.from('ATA\r'));
  }

  hear(result: Result, text: string): void {
    const { kind } = result;
    if (kind === 'error' || kind === 'no-dial-tone') {
      this.owner.refused(`ATA got ${text}; ${CHECK_THE_LINE}`);
      this.owner.rest(REST_AFTER_REFUSAL_MS);
    } else if (handshakeFailure(result)) {
      this.owner.rest(REST_MS);
    } else if (kind === 'ring') {
      if (this.clock.now() - this.since > MISSED_ANSWER_MS) this.owner.rest(REST_MS);
    } else if (kind === 'carrier' || kind === 'progress') {
      this.hasCaller = true;
    }
  }

  stop(): void {
    this.limit.stop();
  }
}

/** Implements `--answer dtmf`: plays a dial tone until a caller has dialled a number. */
export class DialToneWait implements OffHookWait {
  readonly mode = 'voice';
  private exchange: Exchange | undefined;
  private readonly renewal: Timer;

  constructor(
    clock: Clock,
    private readonly device: Device,
    formats: readonly VoiceFormat[],
    private readonly owner: WaitOwner,
  ) {
    this.renewal = new Timer(clock, () => this.hasCaller || owner.renew());
    device.dialog.run(startAudio(device.dialog, formats), (format) => {
      const refused = typeof format === 'string';
      this.renewal.start(refused ? REST_AFTER_REFUSAL_MS : RENEW_TONE_MS);
      if (refused) return owner.refused(format);
      this.exchange = new Exchange(clock, device.port, format, (called) =>
        owner.dialled({ called }),
      );
    });
  }

  get hasCaller(): boolean {
    return this.exchange?.dialling ?? false;
  }

  /**
   * A modem prints no results while it plays audio. A result therefore means that the modem has
   * stopped playing or was reset.
   */
  hear({ kind }: Result): void {
    if (this.exchange && !this.hasCaller && kind !== 'caller-id') this.owner.renew();
  }

  hearEvent(code: string): void {
    this.exchange?.hear(code);
  }

  stop(): void {
    this.device.dialog.cancel();
    this.exchange?.stop();
    this.renewal.stop();
  }
}
