import { Failure } from '../../core/errors.js';
import { systemClock } from '../../io/system.js';
import { EventWaits, type Named, type Waitable } from './waiting.js';

type Method = (...args: never[]) => unknown;
type Stoppable = { stop: () => Promise<void> };

/**
 * The program that has started a service. A service makes its events amid its work, where a call
 * back into it would find things half done. So the program hears them once that work is done.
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

  /** The named methods, `waitFor` and `stop`. Waits still get the events that stopping gives. */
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

  /** The events that a method makes are heard before it returns. */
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

  /** It is no mistake to act on a call whose answer or end the program has yet to hear of. */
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
