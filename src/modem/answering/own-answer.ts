import type { Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { Device } from '../device.js';
import { handshakeFailure } from '../handshake.js';
import type { Result } from '../results.js';
import type { Ringing } from './ringing.js';

/**
 * Tracks a handshake that no `Call` started, as when the modem auto-answers under S0. The host must
 * write nothing during it, because any character aborts a handshake (V.250 section 5.6.1). The
 * caller ID and rates that arrive before CONNECT are kept for the call.
 */
export class OwnAnswer {
  private until = -Infinity;
  private heard: { numbers: CallerId; carrier?: Result } = { numbers: {} };

  constructor(
    private readonly clock: Clock,
    private readonly device: Pick<Device, 'answersAtRing'>,
    private readonly handshakeMs: number,
    private readonly ringing: Ringing,
  ) {
    if (ringing.count > 0) this.hear({ kind: 'ring' });
  }

  /**
   * Whether the modem may be in a handshake. This is true from the first ring, because our ring
   * count may differ from the modem's.
   */
  get possible(): boolean {
    return this.clock.now() < this.until;
  }

  /**
   * Whether the modem is presumed to be in a handshake: S0 rings have arrived, or ringing has
   * stopped.
   */
  get due(): boolean {
    const { count } = this.ringing;
    return this.possible && (count === 0 || count >= this.device.answersAtRing);
  }

  /**
   * The caller ID. A copy is kept here because a handshake lasts longer than `Ringing` keeps it.
   */
  get numbers(): CallerId {
    return this.possible ? this.heard.numbers : this.ringing.numbers;
  }

  /** The last report of the line rates (`CARRIER` or `+MRR`) in this handshake. */
  get carrier(): Result | undefined {
    return this.possible ? this.heard.carrier : undefined;
  }

  hear(result: Result): void {
    const { kind } = result;
    if (handshakeFailure(result)) {
      if (this.possible) this.ringing.clear();
      this.until = -Infinity;
    } else if (kind === 'ring') {
      this.until = -Infinity;
      if (this.device.answersAtRing > 0) this.expect();
    } else if (kind === 'caller-id') {
      this.heard.numbers = this.ringing.numbers;
    } else if (kind === 'carrier' || kind === 'progress') {
      if (!this.possible) this.expect();
      if (kind === 'carrier') this.heard.carrier = result;
    }
  }

  /** Stops expecting a handshake, because auto-answer was turned off before the modem answered. */
  ruleOut(): void {
    this.until = -Infinity;
  }

  private expect(): void {
    this.until = this.clock.now() + this.handshakeMs;
    this.heard = { numbers: this.ringing.numbers };
  }
}
