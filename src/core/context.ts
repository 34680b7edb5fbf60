import type { Clock } from './clock.js';
import type { EventBody, EventSink } from './events.js';

// prettier-ignore
const DROP_REASONS = [
  'held', 'queue-full', 'too-long', 'no-session', 'out-of-order', 'malformed', 'stranger', 'call-ended',
  'overload', 'duplicate', 'vj-error',
] as const;

export type DropReason = (typeof DROP_REASONS)[number];

/** Totals for what happens too often to be an event. */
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

/** What the protocol code is handed in place of the outside world. */
export interface Context {
  clock: Clock;
  random: (length: number) => Buffer;
  counters: Counters;
  onEvent: EventSink;
  /** Whether a reader wants a `control` event for each control message. */
  traces?: boolean;
  /** Whether the process is so far behind that the frame at hand should be dropped. */
  sheds?: () => boolean;
}

export function emit(context: Context, line: string | null, body: EventBody): void {
  // `event` is named first to put it second in JSON, where a reader looks for it.
  const head = { time: context.clock.date().toISOString(), event: body.event, line };
  context.onEvent(Object.assign(head, body));
}

export function warn(context: Context, line: string | null, code: string, message: string): void {
  emit(context, line, { event: 'warning', code, message });
}
