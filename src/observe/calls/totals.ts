import { toSeconds } from '../../core/clock.js';
import type { LoggedCall } from '../../core/events.js';
import { localDate } from '../../core/local-time.js';

/** The key of a call in each way of grouping. It is null for a call without a user. */
const GROUPINGS = {
  user: (call: LoggedCall) => call.user ?? null,
  line: (call: LoggedCall) => call.line ?? null,
  day: (call: LoggedCall) => localDate(new Date(call.start)),
};

export type Grouping = keyof typeof GROUPINGS;

export class CallTotals {
  /** The calls that were answered or dialled. It does not include `missed`. */
  calls = 0;
  missed = 0;
  onlineSeconds = 0;
  heldSeconds = 0;
  bytesUp = 0;
  bytesDown = 0;

  add(call: LoggedCall): void {
    this[call.reason === 'missed' ? 'missed' : 'calls']++;
    // Round each sum to milliseconds, so that the errors of floating point do not add up.
    this.onlineSeconds = toSeconds(1000 * (this.onlineSeconds + call.onlineSeconds));
    this.heldSeconds = toSeconds(1000 * (this.heldSeconds + call.heldSeconds));
    this.bytesUp += call.bytesUp;
    this.bytesDown += call.bytesDown;
  }
}

export type Group = [key: string | null, totals: CallTotals];

/** Totals calls by user, line or day. Its memory grows with the groups, and not with the calls. */
export class GroupedTotals {
  private readonly groups = new Map<string | null, CallTotals>();

  constructor(private readonly grouping: Grouping) {}

  add(call: LoggedCall): void {
    const key = GROUPINGS[this.grouping](call);
    let totals = this.groups.get(key);
    if (!totals) this.groups.set(key, (totals = new CallTotals()));
    totals.add(call);
  }

  /** Returns the groups in the order of their keys, with the group without a key last. */
  sorted(): Group[] {
    const collator = new Intl.Collator('en', { numeric: true });
    return [...this.groups].sort(([a], [b]) =>
      a === null || b === null ? Number(a === null) - Number(b === null) : collator.compare(a, b),
    );
  }
}
