import type { Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { Device } from '../device.js';
import { handshakeFailure } from '../handshake.js';
import type { Result } from '../results.js';
import type { Ringing } from './ringing.js';

/**
 * Follows a handshake that no `Call` has started, as under S0. Any character would abort it
 * (V.250 section 5.6.1), and what is heard before its CONNECT belongs to the call.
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

  /** Our count of the rings may differ from the modem's, so this holds from the first. */
  get possible(): boolean {
    return this.clock.now() < this.until;
  }

  /** The modem has had all the rings that it waits for. */
  get due(): boolean {
    const { count } = this.ringing;
    return this.possible && (count === 0 || count >= this.device.answersAtRing);
  }

  /** A handshake takes longer than `Ringing` remembers. */
  get numbers(): CallerId {
    return this.possible ? this.heard.numbers : this.ringing.numbers;
  }

  /** The last report of the line's rates. */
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

  /** The modem has been told not to answer, before it did. */
  ruleOut(): void {
    this.until = -Infinity;
  }

  private expect(): void {
    this.until = this.clock.now() + this.handshakeMs;
    this.heard = { numbers: this.ringing.numbers };
  }
}
