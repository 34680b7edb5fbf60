/** The context that is passed to all protocol code, and helpers that emit events through it. */
import type { Clock } from './clock.js';
import type { EventBody, EventSink } from './events.js';

// prettier-ignore
const DROP_REASONS = [
  'held', 'queue-full', 'too-long', 'no-session', 'out-of-order', 'malformed', 'stranger', 'call-ended',
  'overload', 'duplicate', 'vj-error', 'tcp-reset',
] as const;

export type DropReason = (typeof DROP_REASONS)[number];

/** Totals of things that happen too often to be emitted as events. */
export class Counters {
  framesUp = 0;
  framesDown = 0;
  bytesUp = 0;
  bytesDown = 0;
  fcsErrors = 0;
  retransmissions = 0;
  readonly drops = Object.fromEntries(DROP_REASONS.map((reason) => [reason, 0])) as Record<
    DropReason,
    number
  >;
}

/** The protocol code's access to the outside world: time, randomness, counters and events. */
export interface Context {
  clock: Clock;
  random: (length: number) => Buffer;
  counters: Counters;
  onEvent: EventSink;
  /** Whether to emit a `control` event for each control message. */
  isTracing?: boolean;
  /** Returns true if the process is so overloaded that the current frame should be dropped. */
  shouldShed?: () => boolean;
  /**
   * Set when a program receives the events through the library, which delivers them late. If some
   * are undelivered, it schedules `step` to run right after them and returns true. The program's
   * handlers can then still prevent what the step would do.
   */
  deferUntilEventsDelivered?: (step: () => void) => boolean;
}

export function emit(context: Context, line: string | null, body: EventBody): void {
  // `event` is set here so that it is the second key in the JSON, where it is easy to find.
  const head = { time: context.clock.date().toISOString(), event: body.event, line };
  context.onEvent(Object.assign(head, body));
}

export function warn(context: Context, line: string | null, code: string, message: string): void {
  emit(context, line, { event: 'warning', code, message });
}
