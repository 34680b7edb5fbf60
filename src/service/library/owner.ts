import { systemClock } from '../../io/system.js';
import { EventWaits, type Named, type Waitable } from './waiting.js';

type Method = (...args: never[]) => unknown;

/** The program that has started a service: how it hears the events, and calls the methods. */
export class Owner<Event extends Named> {
  private readonly waits = new EventWaits<Event>(systemClock);

  constructor(private readonly onEvent: ((event: Event) => void) | undefined) {}

  readonly tell = (event: Event): void => {
    this.waits.note(event);
    this.onEvent?.(event);
  };

  /** The named methods, `waitFor` and `stop`. Waits still get the events that stopping gives. */
  take<Name extends string, Service extends Record<Name, Method> & { stop(): Promise<void> }>(
    service: Service,
    names: readonly Name[],
  ) {
    const methods = names.map((name) => [name, service[name].bind(service)]);
    return {
      ...(Object.fromEntries(methods) as Pick<Service, Name>),
      waitFor: this.waits.waitFor.bind(this.waits) as Waitable<Event>['waitFor'],
      stop: () => service.stop().finally(() => this.waits.stop()),
    };
  }
}
