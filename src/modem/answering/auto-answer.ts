import type { Clock } from '../../core/clock.js';
import type { CallerId } from '../caller-id.js';
import type { Device } from '../device.js';
import { addReport, handshakeFailure } from '../handshake.js';
import type { Result } from '../results.js';
import type { Ringing } from './ringing.js';

/**
 * Tracks a handshake that no `Call` started, as when the modem auto-answers under S0. The host must
 * write nothing during it, because any character aborts a handshake (V.250 section 5.6.1). The
 * caller ID and reports that arrive before CONNECT are kept for the call.
 */
export class AutoAnswer {
  private deadline = -Infinity;
  private lastKind: Result['kind'] | undefined;
  private received: { numbers: CallerId; reports: string[] } = { numbers: {}, reports: [] };

  constructor(
    private readonly clock: Clock,
    private readonly device: Pick<Device, 'answersAtRing'>,
    private readonly handshakeMs: number,
    private readonly ringing: Ringing,
  ) {
    if (ringing.count > 0) this.onResult({ kind: 'ring' }, 'RING');
  }

  /**
   * Whether the modem may be in a handshake. This is true from the first ring, because our ring
   * count may differ from the modem's.
   */
  get mayBeAnswering(): boolean {
    return this.clock.now() < this.deadline;
  }

  /**
   * Whether the modem is presumed to be in a handshake: S0 rings have arrived, or ringing has
   * stopped.
   */
  get isAnswering(): boolean {
    const { count } = this.ringing;
    return this.mayBeAnswering && (count === 0 || count >= this.device.answersAtRing);
  }

  /**
   * The caller ID. A copy is kept here because a handshake lasts longer than `Ringing` keeps it.
   */
  get numbers(): CallerId {
    return this.mayBeAnswering ? this.received.numbers : this.ringing.numbers;
  }

  /** The reports of the rates and the protocols in this handshake, such as `+MRR: 33600`. */
  get reports(): string[] {
    return this.mayBeAnswering ? this.received.reports : [];
  }

  onResult(result: Result, text: string): void {
    const { kind } = result;
    // An Si2493 prints NO CARRIER when the caller ID signal ends, and the line goes on ringing.
    const endsCallerId = kind === 'no-carrier' && this.lastKind === 'caller-id';
    this.lastKind = kind;
    if (endsCallerId && !this.isAnswering) return;
    if (handshakeFailure(result)) {
      if (this.mayBeAnswering) this.ringing.clear();
      this.deadline = -Infinity;
    } else if (kind === 'ring') {
      this.deadline = -Infinity;
      if (this.device.answersAtRing > 0) this.expectHandshake();
    } else if (kind === 'caller-id') {
      this.received.numbers = this.ringing.numbers;
    } else if (kind === 'carrier' || kind === 'progress') {
      if (!this.mayBeAnswering) this.expectHandshake();
      this.received.reports = addReport(this.received.reports, result, text);
    }
  }

  /** Stops expecting a handshake, because auto-answer was turned off before the modem answered. */
  cancel(): void {
    this.deadline = -Infinity;
  }

  private expectHandshake(): void {
    this.deadline = this.clock.now() + this.handshakeMs;
    this.received = { numbers: this.ringing.numbers, reports: [] };
  }
}
