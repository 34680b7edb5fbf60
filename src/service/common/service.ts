/** What a running bridge and a running LNS have in common. */
import { setTimeout as sleep } from 'node:timers/promises';
import { emit, warn } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import { callsLeft, type ServiceStatus } from '../../core/status.js';
import type { Controls } from './control.js';
import type { Observers } from './observers.js';

const DRAIN_POLL_MS = 50;

export interface Service {
  /** Opens the call log and the capture again, after they were rotated. */
  reopenLogs(): void;
  /** Ends each call and tunnel in good order, within five seconds. */
  stop(): Promise<void>;
}

export interface Running extends Service {
  status(): ServiceStatus;
  /** Throws if there is no such call. */
  hangup(line: string): void;
  /**
   * Takes no new calls, on one line of a bridge or at all. Resolves to true once the last has ended,
   * or to false if `undrain` came first.
   */
  drain(line?: string): Promise<boolean>;
  undrain(line?: string): void;
  /** Reads the config and the secrets again. If they are wrong it throws, and nothing changes. */
  reload(): ReloadReport;
}

/** Wraps `apply`, which must check all before it changes anything, with what every reload does. */
export function reloading(observers: Observers, apply: () => ReloadReport): ReloadReport {
  const { context } = observers;
  // Whatever the config says, as scripts that rotate logs count on `systemctl reload`.
  observers.reopen();
  try {
    const report = apply();
    emit(context, null, { event: 'reload', ...report });
    return report;
  } catch (error) {
    if (error instanceof Failure) warn(context, null, 'reload', `not reloaded: ${error.message}`);
    throw error;
  }
}

export function running(
  controls: Controls,
  observers: Observers,
  stop: () => Promise<void>,
): Running {
  return {
    stop,
    status: () => controls.status(),
    hangup: (line) => void controls.actOnCall('hangup', line),
    undrain: (line) => void controls.setDraining(false, line),
    reload: () => controls.reload(),
    reopenLogs: () => observers.reopen(),
    async drain(line) {
      const name = controls.setDraining(true, line);
      for (;;) {
        const left = callsLeft(controls.status(), name);
        if (!left) return left === 0;
        await sleep(DRAIN_POLL_MS);
      }
    },
  };
}
