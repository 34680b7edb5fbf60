/** The library's `waitFor`, which lets a test wait for a service's events without a race. */
import type { Clock } from '../../core/clock.js';
import { Failure, withErrorLocation } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { formatDuration, parseDuration } from '../../core/values.js';
import { Outstanding } from './outstanding.js';

const DEFAULT_TIMEOUT_MS = 30_000;
/**
 * The most unclaimed events kept for each name. This bounds memory if `waitFor` is never called.
 */
const MAX_UNCLAIMED = 100;

export interface Named {
  event: string;
}

/** The members of the union `Event` that can have this name. */
type Called<Event extends Named, Name> = Event extends unknown
  ? Name extends Event['event']
    ? Event
    : never
  : never;

export interface WaitOptions<Event> {
  /** Milliseconds, or a duration such as `5s`. The default is 30 s. */
  timeout?: number | string | undefined;
  /** Skips the events for which this returns false. */
  where?: ((event: Event) => boolean) | undefined;
  /** Set to false to ignore events that were emitted before the call. */
  past?: boolean | undefined;
}

export interface Waitable<Event extends Named> {
  /**
   * Resolves to the oldest event of this name, past or future, that no other `waitFor` call has
   * returned. Rejects with the code `timeout` or `stopped`.
   */
  waitFor<Name extends Event['event']>(
    name: Name,
    options?: WaitOptions<Called<Event, Name>> | number | string,
  ): Promise<Called<Event, Name>>;
}

interface Wait<Event> {
  wants(event: Event): boolean;
  give(event: Event): void;
  cancelTimer(): void;
}

/** Gives each event to at most one waiter. The oldest matching event goes to the oldest waiter. */
export class EventWaits<Event extends Named> {
  private readonly unclaimed = new Map<string, Event[]>();
  private readonly waits = new Set<Wait<Event>>();
  private readonly outstanding = new Outstanding();
  private last: string | undefined;

  constructor(private readonly clock: Clock) {}

  note(event: Event): void {
    this.last = event.event;
    const wait = [...this.waits].find((candidate) => candidate.wants(event));
    if (wait) return wait.give(event);
    const earlier = this.unclaimed.get(event.event) ?? [];
    if (earlier.push(event) > MAX_UNCLAIMED) earlier.shift();
    this.unclaimed.set(event.event, earlier);
  }

  waitFor(name: string, options: WaitOptions<Event> | number | string = {}): Promise<Event> {
    const given = typeof options === 'object' ? options : { timeout: options };
    const { timeout = DEFAULT_TIMEOUT_MS, where = () => true, past = true } = given;
    const earlier = (past && this.unclaimed.get(name)) || [];
    const index = earlier.findIndex((event) => where(event));
    const [found] = index < 0 ? [] : earlier.splice(index, 1);
    if (found) return Promise.resolve(found);
    return this.outstanding.track(`stopped before a ${quoted(name)} event came`, async () => {
      const text = typeof timeout === 'number' ? `${timeout}ms` : timeout;
      return this.next(
        name,
        where,
        withErrorLocation('timeout', () => parseDuration(text)),
      );
    });
  }

  stop(): void {
    this.outstanding.stop();
    this.waits.forEach((wait) => wait.cancelTimer());
    this.waits.clear();
  }

  private next(name: string, where: (event: Event) => boolean, ms: number): Promise<Event> {
    return new Promise((resolve, reject) => {
      const end = () => {
        wait.cancelTimer();
        this.waits.delete(wait);
      };
      const fail = (error: Error) => (end(), reject(error));
      const wait: Wait<Event> = {
        give: (event) => (end(), resolve(event)),
        wants(event) {
          try {
            return event.event === name && where(event);
          } catch (error) {
            // If `where` throws, as a failed assertion does, reject only this wait. The exception
            // must not reach the service, where it would affect the call.
            fail(error as Error);
            return false;
          }
        },
        cancelTimer: this.clock.after(ms, () => {
          const last =
            this.last === undefined
              ? 'no events were emitted'
              : `the last event was ${quoted(this.last)}`;
          const message = `no ${quoted(name)} event within ${formatDuration(ms)}; ${last}`;
          fail(new Failure(message, { code: 'timeout' }));
        }),
      };
      this.waits.add(wait);
    });
  }
}
