import { Failure } from '../../core/errors.js';
import { systemClock } from '../../io/system.js';
import { EventWaiters, type NamedEvent, type Waitable } from './event-waiters.js';

type Method = (...args: never[]) => unknown;
type Stoppable = { stop: () => Promise<void> };

const isLineError = (error: unknown): error is Failure =>
  error instanceof Failure && (error.code === 'line-state' || error.code === 'no-such-line');

/**
 * Delivers a service's events to the program that started it through the library, and wraps the
 * service's methods for that program.
 *
 * A service emits events in the middle of its work, when a call back into it would find
 * inconsistent state. Events are therefore queued, and delivered after that work has finished.
 * A method's own events are delivered before it returns, so a handler that calls one is re-entered.
 *
 * Where a handler must be able to prevent the next step, such as answering a ring, the service
 * defers that step until the events have been delivered. The step then checks again whether it is
 * still wanted. Code after `await waitFor(...)` runs later than the step, and cannot prevent it.
 */
export class EventDispatcher<Event extends NamedEvent & { line?: string | null }> {
  private readonly waiters = new EventWaiters<Event>(systemClock);
  private readonly queue: Event[] = [];
  private readonly deferredSteps: (() => void)[] = [];
  /** The event whose handler is running. */
  private current: Event | undefined;
  private isInMethod = false;

  constructor(
    private readonly onEvent: ((event: Event) => void) | undefined,
    private readonly schedule = (action: () => void) => queueMicrotask(action),
  ) {}

  readonly enqueue = (event: Event): void => {
    if (this.queue.push(event) === 1) this.schedule(() => this.flushAndRunSteps());
  };

  /**
   * Schedules `step` to run after the queued events, or returns false if the service should act
   * now. Nothing is deferred inside a method, because a method must take effect before it returns.
   */
  readonly deferUntilEventsDelivered = (step: () => void): boolean => {
    if (this.queue.length === 0 || this.isInMethod) return false;
    this.deferredSteps.push(step);
    return true;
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
      (...args: never[]) => this.invoke(() => service[name](...args), args[0]),
    ]);
    const bound = Object.fromEntries(methods) as Pick<Service, Name> & Stoppable;
    return {
      ...bound,
      waitFor: this.waiters.waitFor.bind(this.waiters) as Waitable<Event>['waitFor'],
      stop: () => {
        this.deferredSteps.length = 0;
        return bound.stop().finally(() => this.waiters.stop());
      },
    };
  }

  /**
   * Calls a service method, and delivers the events that it emits before returning. `line` is its
   * first argument.
   */
  private invoke(method: () => unknown, line: unknown): unknown {
    const before = this.queue.length;
    this.isInMethod = true;
    try {
      return this.callWithRetry(method);
    } catch (error) {
      if (!this.isStaleStateError(error, line)) throw error;
      return undefined;
    } finally {
      this.isInMethod = false;
      if (this.queue.length > before) this.flush();
    }
  }

  /**
   * `hangup` at `ring` has always answered the call and then ended it. So if a method fails on a
   * line's state, run all deferred steps early, as if none had been deferred, and call it again.
   */
  private callWithRetry(method: () => unknown): unknown {
    try {
      return method();
    } catch (error) {
      if (!isLineError(error) || this.deferredSteps.length === 0) throw error;
      for (const step of this.deferredSteps.splice(0)) step();
      return method();
    }
  }

  /**
   * Whether a method may have failed because of a change that the program has not been given yet.
   * Such an error is suppressed. There are two cases:
   *
   * - The method names the line of the current event, and that line is gone. An LNS lists each
   *   session as a line, and removes it before its `hangup` event is delivered.
   * - An `answer` or `hangup` event is still queued. Its line is not compared, because the method
   *   may name a line by its device or its user.
   */
  private isStaleStateError(error: unknown, line: unknown): boolean {
    if (!isLineError(error)) return false;
    if (error.code === 'no-such-line' && line && line === this.current?.line) return true;
    return this.queue.some(({ event }) => event === 'answer' || event === 'hangup');
  }

  private flushAndRunSteps(): void {
    this.flush();
    for (let step; (step = this.deferredSteps.shift());) {
      step();
      this.flush();
    }
  }

  private flush(): void {
    const outer = this.current;
    for (let event; (event = this.queue.shift());) {
      this.current = event;
      this.waiters.onEvent(event);
      try {
        this.onEvent?.(event);
      } catch (error) {
        this.schedule(() => {
          throw error;
        });
      }
    }
    this.current = outer;
  }
}
