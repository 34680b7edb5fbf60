import { Failure } from '../../core/errors.js';
import { systemClock } from '../../io/system.js';
import { EventWaiters, type NamedEvent, type Waitable } from './event-waiters.js';

type Method = (...args: never[]) => unknown;
type Stoppable = { stop: () => Promise<void> };

/**
 * Delivers a service's events to the program that started it through the library, and wraps the
 * service's methods for that program.
 *
 * A service emits events in the middle of its work, when a call back into it would find
 * inconsistent state. Events are therefore queued, and delivered after that work has finished.
 */
export class EventDispatcher<Event extends NamedEvent> {
  private readonly waiters = new EventWaiters<Event>(systemClock);
  private readonly queue: Event[] = [];

  constructor(
    private readonly onEvent: ((event: Event) => void) | undefined,
    private readonly defer = (action: () => void) => queueMicrotask(action),
  ) {}

  readonly enqueue = (event: Event): void => {
    if (this.queue.push(event) === 1) this.defer(() => this.flush());
  };

  /**
   * Returns the library's handle for a service: the named methods, `waitFor` and `stop`. Pending
   * `waitFor` calls still receive the events that are emitted while the service stops.
   */
  wrap<Name extends string, Service extends Record<Name, Method> & Stoppable>(
    service: Service,
    names: readonly Name[],
  ) {
    const methods = [...names, 'stop' as const].map((name) => [
      name,
      (...args: never[]) => this.invoke(() => service[name](...args)),
    ]);
    const bound = Object.fromEntries(methods) as Pick<Service, Name> & Stoppable;
    return {
      ...bound,
      waitFor: this.waiters.waitFor.bind(this.waiters) as Waitable<Event>['waitFor'],
      stop: () => bound.stop().finally(() => this.waiters.stop()),
    };
  }

  /** Calls a service method, and delivers the events that it emits before returning. */
  private invoke(method: () => unknown): unknown {
    const before = this.queue.length;
    try {
      return method();
    } catch (error) {
      if (!this.isStaleStateError(error)) throw error;
      return undefined;
    } finally {
      if (this.queue.length > before) this.flush();
    }
  }

  /**
   * Whether a command failed on a line's state while an `answer` or `hangup` event was still
   * queued. The program could not have known of that change, so the error is suppressed.
   */
  private isStaleStateError(error: unknown): boolean {
    return (
      error instanceof Failure &&
      (error.code === 'line-state' || error.code === 'no-such-line') &&
      this.queue.some(({ event }) => event === 'answer' || event === 'hangup')
    );
  }

  private flush(): void {
    for (let event; (event = this.queue.shift());) {
      this.waiters.onEvent(event);
      try {
        this.onEvent?.(event);
      } catch (error) {
        this.defer(() => {
          throw error;
        });
      }
    }
  }
}
