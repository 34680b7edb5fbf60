import { emit, warn } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import { callsLeft, type RoutesByLine, type ServiceStatus } from '../../core/status.js';
import type { Values } from '../../settings/option.js';
import { checkOutputs, type Outputs } from '../../settings/outputs.js';
import type { EVENT_PROGRAM_OPTIONS } from '../../settings/shared-options.js';
import type { Observers } from './observers.js';

const DRAIN_POLL_MS = 50;

export type CallCommand = 'answer' | 'hold' | 'resume' | 'hangup';

interface Reloadable {
  values: Outputs & Values<typeof EVENT_PROGRAM_OPTIONS> & { trace: boolean };
  webToken: string | undefined;
  reread(): this;
}

/**
 * The operations on a running bridge or LNS, which the control socket, signals and the library all
 * use. An operation that cannot be carried out throws a `Failure`.
 */
export abstract class Service<Settings extends Reloadable = Reloadable> {
  protected readonly atStart: Settings['values'];

  constructor(
    protected settings: Settings,
    readonly observers: Observers,
  ) {
    this.atStart = settings.values;
    observers.setOnEventTrace(settings.values.trace);
  }

  get webToken(): string | undefined {
    return this.settings.webToken;
  }

  /** The path of the call log that is open, which a reload does not change. */
  get callLog(): string | undefined {
    return this.atStart.callLog;
  }

  get eventProgram(): Values<typeof EVENT_PROGRAM_OPTIONS> {
    return this.settings.values;
  }

  abstract status(): ServiceStatus;

  /** Returns the reason that a new call could not be carried now, or undefined if it could. */
  abstract healthProblem(): string | undefined;

  /** Returns the reason that the service's own LNS is full, if it has an LNS that is full. */
  abstract fullReason(): string | undefined;

  /** An LNS has no routes. */
  routesByLine(): RoutesByLine {
    return new Map();
  }

  /** Runs a command on a call, and returns a message that describes the result. */
  abstract actOnCall(command: CallCommand, line: string, timeout?: string): string;

  /**
   * Drains or undrains one line and returns its name, or the whole service if `line` is omitted.
   */
  abstract setDraining(draining: boolean, line?: string): string | undefined;

  /**
   * Applies reloaded settings. It must validate everything before it changes anything.
   * `this.settings` still holds the old settings.
   */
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
    // Reopen the logs even if the config is invalid: log rotation relies on `systemctl reload`.
    this.reopenLogs();
    try {
      const settings = this.settings.reread();
      checkOutputs(settings.values, this.atStart);
      const report = this.apply(settings);
      if (settings.webToken !== this.webToken) report.changes.push('web token: changed');
      this.settings = settings;
      this.observers.setOnEventTrace(settings.values.trace);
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
