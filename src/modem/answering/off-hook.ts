/** The ways to wait for a caller on a line that never rings. */
import { Timer, type Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { ModemMode } from '../command/hang-up.js';
import { CHECK_THE_LINE, startAudio, type VoiceFormat } from '../command/voice.js';
import type { Device } from '../device.js';
import { handshakeFailure, MISSED_ANSWER_MS } from '../handshake.js';
import type { Result } from '../results.js';
import { Exchange } from './exchange.js';

/** On hook between two waits, for a telephone adapter to see that the last is over. */
const REST_MS = 1000;
const REST_AFTER_REFUSAL_MS = 5000;
/** Nothing can be asked of a modem while it plays, so it is set up afresh this often. */
const RENEW_TONE_MS = 300_000;

export interface OffHookWait {
  readonly mode: ModemMode;
  /** A caller has been heard, and is not to be cut off for a mere change of plan. */
  readonly hasCaller: boolean;
  hear(result: Result, text: string): void;
  hearEvent?(code: string): void;
  stop(): void;
}

export interface WaitOwner {
  /** The modem is on hook, and should stay so for this long. */
  rest(ms: number): void;
  /** The modem has to be hung up and set up again. */
  renew(): void;
  dialled(numbers: CallerId): void;
  /** The modem would not wait. `why` has the cure too. */
  refused(why: string): void;
}

/** `--answer always`: one ATA, which a caller may or may not meet before S7 runs out. */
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

/** `--answer dtmf`: a dial tone, until someone has dialled. */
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

  /** A modem that is playing prints no results, so this one has stopped or was reset. */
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
