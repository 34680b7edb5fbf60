import { CallAccounting } from '../../core/call-accounting.js';
import { Timer } from '../../core/clock.js';
import { emit, type Context } from '../../core/context.js';
import type { CallerId } from '../caller-id.js';
import type { LineSettings } from '../line-settings.js';
import { isOtherCaller, RING_TIMEOUT_MS } from './ringing.js';

/** If a handshake continues after the ringing has stopped, its end is checked for this often. */
const HANDSHAKE_POLL_MS = 500;

export interface MissedCallsOwner {
  settings(): LineSettings;
  /** Whether the modem may be in a handshake that no `Call` tracks, as under auto-answer. */
  mayBeAnswering(): boolean;
}

interface UnansweredCall {
  accounting: CallAccounting;
  numbers: CallerId;
  lastSignalAt: number;
  end: Date;
  why: string;
}

/**
 * Emits one `call-record` for each incoming call that stops ringing without an answer. It emits no
 * `hangup`, because programs expect an `answer` or a `connect` before that event.
 */
export class MissedCalls {
  private call: UnansweredCall | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly context: Context,
    private readonly owner: MissedCallsOwner,
  ) {
    this.timer = new Timer(context.clock, () => {
      if (owner.mayBeAnswering()) this.timer.start(HANDSHAKE_POLL_MS);
      else this.record();
    });
  }

  /** Notes a ring or a number of a call that is still unanswered. `why` gives the reason for that. */
  onUnanswered(numbers: CallerId, why: string): void {
    const { clock } = this.context;
    const { call } = this;
    if (call && (!this.isRinging || isOtherCaller(call.numbers, numbers))) this.record();
    const accounting = this.call?.accounting ?? this.startAccounting();
    this.call = { accounting, numbers, why, lastSignalAt: clock.now(), end: clock.date() };
    this.timer.start(RING_TIMEOUT_MS);
  }

  /** A call from `numbers` is being answered. */
  onAnswered(numbers: CallerId): void {
    if (this.call && isOtherCaller(this.call.numbers, numbers)) this.record();
    this.discard();
  }

  /** Records a caller that dialled a number after our dial tone, and was declined. */
  recordNow(numbers: CallerId, why: string): void {
    this.onUnanswered(numbers, why);
    this.record();
  }

  /** Records the unanswered call now. `why` is its reason if the line may still be ringing. */
  interrupt(why: string): void {
    if (this.isRinging && this.call) this.call.why = why;
    this.record();
  }

  /** Takes over the unanswered call of the line that this one replaces, as it may yet be answered. */
  takeOver(call: UnansweredCall | undefined): void {
    this.call = call;
    if (call) this.timer.start(RING_TIMEOUT_MS);
  }

  /** Forgets the unanswered call, and returns it. */
  discard(): UnansweredCall | undefined {
    const { call } = this;
    this.call = undefined;
    this.timer.stop();
    return call;
  }

  /** Emits the record of the unanswered call now, if there is one. */
  private record(): void {
    const call = this.discard();
    if (!call) return;
    const { name, calledNumber } = this.owner.settings();
    emit(this.context, name, {
      event: 'call-record',
      ...call.accounting.toRecord({ reason: 'missed', detail: call.why }),
      end: call.end.toISOString(),
      calling: call.numbers.calling ?? null,
      called: call.numbers.called ?? calledNumber ?? null,
    });
  }

  private get isRinging(): boolean {
    return this.context.clock.now() - (this.call?.lastSignalAt ?? -Infinity) <= RING_TIMEOUT_MS;
  }

  private startAccounting(): CallAccounting {
    return new CallAccounting(this.context, {
      line: this.owner.settings().name,
      parties: { direction: 'incoming', calling: null, called: null },
      graceMs: 0,
      onOverdue: () => undefined,
    });
  }
}
