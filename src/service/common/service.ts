import { emit, warn } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import { callsLeft, type ServiceStatus } from '../../core/status.js';
import { checkOutputs, type Outputs } from '../../settings/outputs.js';
import type { Observers } from './observers.js';

const DRAIN_POLL_MS = 50;

export type CallCommand = 'answer' | 'hold' | 'resume' | 'hangup';

interface Reloadable {
  values: Outputs & { trace: boolean };
  webToken: string | undefined;
  reread(): this;
}

/**
 * What an operator can do to a running bridge or LNS, by a command, a signal or the library.
 * What cannot be done throws a `Failure`.
 */
export abstract class Service<Settings extends Reloadable = Reloadable> {
  protected readonly atStart: Settings['values'];

  constructor(
    protected settings: Settings,
    readonly observers: Observers,
  ) {
    this.atStart = settings.values;
    observers.traceForOwner(settings.values.trace);
  }

  get webToken(): string | undefined {
    return this.settings.webToken;
  }

  abstract status(): ServiceStatus;

  /** Why a new call could not be carried now, if it could not. */
  abstract healthProblem(): string | undefined;

  /** Why its own LNS has no room for another call, if it has one and that is so. */
  abstract whyFull(): string | undefined;

  /** Returns what was done, in words. */
  abstract actOnCall(command: CallCommand, line: string, timeout?: string): string;

  /** For one line, whose name it returns, or else for all. */
  abstract setDraining(draining: boolean, line?: string): string | undefined;

  /** Must check all before it changes anything. `this.settings` are still the old ones. */
  protected abstract apply(settings: Settings): ReloadReport;

  hangup(line: string): void {
    this.actOnCall('hangup', line);
  }

  drain(line?: string): Promise<boolean> {
    return new Promise((resolve) => {
      const name = this.setDraining(true, line);
      const poll = () => {
        const left = callsLeft(this.status(), name);
        if (left) this.observers.context.clock.after(DRAIN_POLL_MS, poll);
        else resolve(left === 0);
      };
      poll();
    });
  }

  undrain(line?: string): void {
    this.setDraining(false, line);
  }

  reload(): ReloadReport {
    const { context } = this.observers;
    // Whatever the config says, as scripts that rotate logs count on `systemctl reload`.
    this.reopenLogs();
    try {
      const settings = this.settings.reread();
      checkOutputs(settings.values, this.atStart);
      const report = this.apply(settings);
      if (settings.webToken !== this.webToken) report.changes.push('web token: changed');
      this.settings = settings;
      this.observers.traceForOwner(settings.values.trace);
      emit(context, null, { event: 'reload', ...report });
      return report;
    } catch (error) {
      if (error instanceof Failure) warn(context, null, 'reload', `not reloaded: ${error.message}`);
      throw error;
    }
  }

  reopenLogs(): void {
    this.observers.reopen();
  }

  stop(): Promise<void> {
    return this.observers.cleanup.run();
  }
}
