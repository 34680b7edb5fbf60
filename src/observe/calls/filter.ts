import type { LoggedCall } from '../../core/events.js';
import type { Period } from '../../core/local-time.js';
import { matchesAny } from '../../core/number-pattern.js';

/** A call must match each of the filters that is set, and one value of each list. */
export interface CallFilter {
  since: Period | undefined;
  until: Period | undefined;
  user: readonly string[];
  number: readonly string[];
  line: readonly string[];
  reason: readonly string[];
}

const isAllowed = (allowed: readonly string[], ...values: (string | null | undefined)[]): boolean =>
  allowed.length === 0 ||
  values.some((value) => typeof value === 'string' && allowed.includes(value));

/** The pattern `withheld` is only for the calling number, as most calls have no called number. */
const hasNumber = ({ direction, calling, called }: LoggedCall, patterns: readonly string[]) =>
  (direction !== 'outgoing' && matchesAny(patterns, calling ?? null)) ||
  (typeof called === 'string' && matchesAny(patterns, called));

/** A call belongs to the time at which it started. */
export function matchesFilter(call: LoggedCall, filter: CallFilter): boolean {
  const start = Date.parse(call.start);
  return (
    start >= (filter.since?.start ?? -Infinity) &&
    start < (filter.until?.end ?? Infinity) &&
    isAllowed(filter.user, call.user) &&
    isAllowed(filter.reason, call.reason) &&
    isAllowed(filter.line, call.line, call.line?.slice(call.line.lastIndexOf('/') + 1)) &&
    (filter.number.length === 0 || hasNumber(call, filter.number))
  );
}
