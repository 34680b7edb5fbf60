import type { Clock } from '../core/clock.js';
import type { EventSink } from '../core/events.js';
import { LruMap } from '../core/lru-map.js';

const BURST = 5;
const WINDOW_MS = 60_000;
/** Bounds memory use: each LNS session counts as a line, so the number of keys is unlimited. */
const MAX_WINDOWS = 4096;

/**
 * Rate-limits warnings to `BURST` a minute for each code and line. The first warning of the next
 * window says how many were suppressed.
 */
export function limitWarnings(clock: Clock, sink: EventSink): EventSink {
  const windows = new LruMap<string, { since: number; count: number }>(MAX_WINDOWS);
  return (event) => {
    if (event.event !== 'warning') return sink(event);
    const key = `${event.code} ${event.line ?? ''}`;
    const window = windows.get(key);
    if (window && clock.now() - window.since < WINDOW_MS) {
      if (++window.count < BURST) sink(event);
      else if (window.count === BURST) {
        sink({ ...event, message: `${event.message} (no more like this for a minute)` });
      }
      return;
    }
    windows.set(key, { since: clock.now(), count: 1 });
    const suppressed = (window?.count ?? 0) - BURST;
    sink(
      suppressed > 0
        ? { ...event, message: `${event.message} (and ${suppressed} like it before)` }
        : event,
    );
  };
}
