/** Connects a service's events to the program of `--on-event`. */
import type { HoldlineEvent } from '../../core/events.js';
import type { StartProgram } from '../../core/ports.js';
import { runProgram } from '../../io/run-program.js';
import { waitUntil } from '../../io/system.js';
import { EVENT_PROGRAM_CODE, EventProgram } from '../../observe/event-program.js';
import { StateChanges } from '../../observe/state-changes.js';
import type { Service } from './service.js';

/** How long a stop waits for the program, so that it can get the records of the last calls. */
const STOP_WAIT_MS = 500;

const isTunnelEvent = ({ event }: HoldlineEvent) =>
  event === 'tunnel-up' || event === 'tunnel-down';

/** Call this before the service starts. The settings are read at each event, so a reload applies. */
export function startEventProgram(service: Service, start: StartProgram = runProgram): void {
  const { observers } = service;
  const { context, cleanup, problems } = observers;
  const fault = problems.createLatch(EVENT_PROGRAM_CODE);
  const program = new EventProgram(context.clock, start, fault);
  const changes = new StateChanges();
  const isLns = service.status().role === 'lns';
  let isStopped = false;

  const isWanted = (event: HoldlineEvent): boolean => {
    // The program's own failure must not run it again.
    if (event.event === 'warning') return event.code !== EVENT_PROGRAM_CODE;
    // A stop closes every tunnel, which is no outage.
    if (isTunnelEvent(event) && cleanup.started) return false;
    // An LNS has these events once for each tunnel, and a LAC may return from another port.
    return (isLns && isTunnelEvent(event)) || changes.isChange(event);
  };
  observers.add((event) => {
    const { onEvent: argv, onEventType: types } = service.eventProgram;
    if (isWanted(event) && argv && types.includes(event.event) && !isStopped) {
      program.enqueue(argv, event);
    }
    if (event.event === 'reload' && !argv) fault.clear();
  });
  cleanup.defer(async () => {
    await waitUntil(() => program.isIdle, STOP_WAIT_MS);
    isStopped = true;
    program.stop();
  });
}
