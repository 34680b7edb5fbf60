import type { CallAccounting } from '../../core/call-accounting.js';
import { emit, warn } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { Network } from '../../core/network.js';
import type { ServiceStatus } from '../../core/status.js';
import { waitUntil } from '../../io/system.js';
import { Lac } from '../../lac/lac.js';
import { diffSettings, lnsChanges } from '../../settings/changes.js';
import { orderWarnings } from '../../settings/lns-order.js';
import { BRIDGE_OPTIONS, RELOADABLE_BRIDGE_KEYS } from '../../settings/run-options.js';
import { lacSettings, type RunSettings } from '../../settings/run-settings.js';
import type { Observers } from '../common/observers.js';
import { Service, type CallCommand } from '../common/service.js';
import { actOnLine, findLine, hangUpLineOrUser } from './line-commands.js';
import { Roster, type PortFor } from './roster.js';

/** Long enough to hang up with `+++` after dropping DTR has failed. */
const HANG_UP_TIMEOUT_MS = 4500;
/** Long enough to send StopCCN twice. */
const GOODBYE_TIMEOUT_MS = 2000;

/** Stops a LAC, and waits a limited time for its modems to hang up and its tunnels to close. */
export async function stopLac(lac: Lac): Promise<void> {
  lac.stop();
  await Promise.all([
    waitUntil(() => lac.linesClosed, HANG_UP_TIMEOUT_MS),
    waitUntil(() => lac.allAcknowledged, GOODBYE_TIMEOUT_MS),
  ]);
}

/** The network and the ports that a bridge uses. Tests supply simulated ones. */
export interface Wiring {
  network: Network;
  portFor: PortFor;
}

/** A running bridge: a LAC, its configured lines, and the operator commands that act on them. */
export class Bridge<Settings extends RunSettings = RunSettings> extends Service<Settings> {
  private readonly lac: Lac;
  private readonly roster: Roster;

  constructor(settings: Settings, observers: Observers, { network, portFor }: Wiring) {
    super(settings, observers);
    this.lac = new Lac(observers.context, lacSettings(settings), network);
    this.roster = new Roster(observers.context, this.lac, settings, portFor);
  }

  start(): void {
    const { lac, roster } = this;
    this.observers.cleanup.defer(() => lac.close());
    this.observers.cleanup.defer(() => {
      roster.stop();
      return stopLac(lac);
    });
    lac.start();
    roster.start();
    this.warnOfOrder(this.settings);
  }

  status(): ServiceStatus {
    const { draining } = this.roster;
    const ofLines = this.lac.lines.flatMap(({ problems }) => problems);
    const problems = [...this.observers.problems.current, ...ofLines];
    return { ...this.lac.status(), role: 'lac', draining, problems };
  }

  accountOn(name: string | null): CallAccounting | undefined {
    return this.lac.lines.find(({ settings }) => settings.name === name)?.call?.account;
  }

  healthProblem(): string | undefined {
    return this.roster.draining ? 'draining' : this.lac.healthProblem();
  }

  whyFull(): string | undefined {
    return undefined;
  }

  answer(line: string): void {
    this.actOnCall('answer', line);
  }

  hold(line: string, timeout?: string): void {
    this.actOnCall('hold', line, timeout);
  }

  resume(line: string): void {
    this.actOnCall('resume', line);
  }

  actOnCall(command: CallCommand, wanted: string, timeout?: string): string {
    if (command === 'hangup') return hangUpLineOrUser(this.lac.lines, wanted);
    return actOnLine(findLine(this.lac.lines, wanted), command, timeout);
  }

  setDraining(draining: boolean, wanted?: string): string | undefined {
    const line = wanted === undefined ? undefined : findLine(this.lac.lines, wanted);
    const name = line?.settings.name;
    emit(this.observers.context, name ?? null, { event: 'drain', draining });
    this.roster.setDraining(draining, line);
    return name;
  }

  protected apply(settings: Settings): ReloadReport {
    const { atStart, settings: old, lac, roster } = this;
    this.refuseIfStopping();
    const report = diffSettings(
      BRIDGE_OPTIONS,
      RELOADABLE_BRIDGE_KEYS,
      atStart,
      old.values,
      settings.values,
    );
    report.changes.push(...lnsChanges(old.lns, settings.lns), ...roster.update(settings));
    lac.reconfigure(lacSettings(settings));
    this.warnOfOrder(settings);
    return report;
  }

  protected refuseIfStopping(): void {
    if (!this.observers.cleanup.begun) return;
    throw new Failure('the bridge is stopping', { code: 'stopped' });
  }

  private warnOfOrder(settings: RunSettings): void {
    for (const message of orderWarnings(settings)) {
      warn(this.observers.context, null, 'lns-order', message);
    }
  }
}
