import type { Clock } from '../core/clock.js';
import type { EventSink } from '../core/events.js';

const BURST = 5;
const WINDOW_MS = 60_000;

/**
 * Lets a few warnings of each code through in a minute. The next one says how many were held back.
 */
export function limitWarnings(clock: Clock, sink: EventSink): EventSink {
  // By code alone: lines and peers come and go without limit, and codes do not.
  const windows = new Map<string, { since: number; count: number }>();
  return (event) => {
    if (event.event !== 'warning') return sink(event);
    const window = windows.get(event.code);
    if (window && clock.now() - window.since < WINDOW_MS) {
      if (++window.count < BURST) sink(event);
      else if (window.count === BURST) {
        sink({ ...event, message: `${event.message} (no more like this for a minute)` });
      }
      return;
    }
    windows.set(event.code, { since: clock.now(), count: 1 });
    const missed = (window?.count ?? 0) - BURST;
    sink(
      missed > 0 ? { ...event, message: `${event.message} (and ${missed} like it before)` } : event,
    );
  };
}
