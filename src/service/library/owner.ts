import { Failure } from '../../core/errors.js';
import { systemClock } from '../../io/system.js';
import { EventWaits, type Named, type Waitable } from './waiting.js';

type Method = (...args: never[]) => unknown;
type Stoppable = { stop: () => Promise<void> };

/**
 * Delivers a service's events to the program that started it through the library, and wraps the
 * service's methods for that program.
 *
 * A service emits events in the middle of its work, when a call back into it would find
 * inconsistent state. Events are therefore queued, and delivered after that work has finished.
 */
export class Owner<Event extends Named> {
  private readonly waits = new EventWaits<Event>(systemClock);
  private readonly unheard: Event[] = [];

  constructor(
    private readonly onEvent: ((event: Event) => void) | undefined,
    private readonly soon = (action: () => void) => queueMicrotask(action),
  ) {}

  readonly tell = (event: Event): void => {
    if (this.unheard.push(event) === 1) this.soon(() => this.catchUp());
  };

  /**
   * Returns the library's handle for a service: the named methods, `waitFor` and `stop`. Pending
   * `waitFor` calls still receive the events that are emitted while the service stops.
   */
  take<Name extends string, Service extends Record<Name, Method> & Stoppable>(
    service: Service,
    names: readonly Name[],
  ) {
    const methods = [...names, 'stop' as const].map((name) => [
      name,
      (...args: never[]) => this.call(() => service[name](...args)),
    ]);
    const bound = Object.fromEntries(methods) as Pick<Service, Name> & Stoppable;
    return {
      ...bound,
      waitFor: this.waits.waitFor.bind(this.waits) as Waitable<Event>['waitFor'],
      stop: () => bound.stop().finally(() => this.waits.stop()),
    };
  }

  /** Calls a service method, and delivers the events that it emits before returning. */
  private call(method: () => unknown): unknown {
    const before = this.unheard.length;
    try {
      return method();
    } catch (error) {
      if (!this.wasOvertaken(error)) throw error;
      return undefined;
    } finally {
      if (this.unheard.length > before) this.catchUp();
    }
  }

  /**
   * Whether a command failed on a line's state while an `answer` or `hangup` event was still
   * queued. The program could not have known of that change, so the error is suppressed.
   */
  private wasOvertaken(error: unknown): boolean {
    return (
      error instanceof Failure &&
      (error.code === 'line-state' || error.code === 'no-such-line') &&
      this.unheard.some(({ event }) => event === 'answer' || event === 'hangup')
    );
  }

  private catchUp(): void {
    for (let event; (event = this.unheard.shift());) {
      this.waits.note(event);
      try {
        this.onEvent?.(event);
      } catch (error) {
        this.soon(() => {
          throw error;
        });
      }
    }
  }
}
