import { emit, warn } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { Network } from '../../core/network.js';
import type { RoutesByLine, ServiceStatus } from '../../core/status.js';
import { argumentText } from '../../core/values.js';
import { waitUntil } from '../../io/system.js';
import { Lac } from '../../lac/lac.js';
import { diffSettings, lnsChanges } from '../../settings/changes.js';
import { orderWarnings } from '../../settings/lns-order.js';
import { BRIDGE_OPTIONS, RELOADABLE_BRIDGE_KEYS } from '../../settings/run-options.js';
import { lacSettings, type RunSettings } from '../../settings/run-settings.js';
import type { Observers } from '../common/observers.js';
import { Service, type CallCommand } from '../common/service.js';
import { actOnLine, findLine, hangUpLineOrUser } from './line-commands.js';
import { LineManager, type LinePortFactory } from './line-manager.js';

/** Long enough to hang up with an escape sequence after dropping DTR has failed. */
const HANG_UP_TIMEOUT_MS = 4500;
/** Long enough to send StopCCN twice. */
const TUNNEL_CLOSE_TIMEOUT_MS = 2000;

/** Stops a LAC, and waits a limited time for its modems to hang up and its tunnels to close. */
export async function stopLac(lac: Lac): Promise<void> {
  lac.stop();
  await Promise.all([
    waitUntil(() => lac.linesClosed, HANG_UP_TIMEOUT_MS),
    waitUntil(() => lac.allAcknowledged, TUNNEL_CLOSE_TIMEOUT_MS),
  ]);
}

/** The network and the ports that a bridge uses. Tests supply simulated ones. */
export interface BridgeIo {
  network: Network;
  portFor: LinePortFactory;
}

/** A running bridge: a LAC, its configured lines, and the operator commands that act on them. */
export class Bridge<Settings extends RunSettings = RunSettings> extends Service<Settings> {
  protected readonly lac: Lac;
  private readonly lineManager: LineManager;

  constructor(settings: Settings, observers: Observers, { network, portFor }: BridgeIo) {
    super(settings, observers);
    this.lac = new Lac(observers.context, lacSettings(settings), network);
    const noDevice = observers.problems.createLatch('no-device');
    this.lineManager = new LineManager(observers.context, this.lac, settings, portFor, noDevice);
  }

  start(): void {
    const { lac, lineManager } = this;
    this.observers.cleanup.defer(() => lac.close());
    this.observers.cleanup.defer(() => {
      lineManager.stop();
      return stopLac(lac);
    });
    lac.start();
    lineManager.start();
    this.warnAboutLnsOrder(this.settings);
  }

  status(): ServiceStatus {
    const { draining } = this.lineManager;
    const lineProblems = this.lac.lines.flatMap(({ problems }) => problems);
    const problems = [...this.observers.problems.current, ...lineProblems];
    return { ...this.lac.status(), role: 'lac', draining, problems };
  }

  healthProblem(): string | undefined {
    return this.lineManager.draining ? 'draining' : this.lac.healthProblem();
  }

  fullReason(): string | undefined {
    return undefined;
  }

  override routesByLine(): RoutesByLine {
    return this.lac.routesByLine();
  }

  answer(line: string): void {
    this.actOnCall('answer', line);
  }

  hold(line: string, timeout?: unknown): void {
    this.actOnCall(
      'hold',
      line,
      timeout === undefined ? undefined : argumentText('timeout', timeout),
    );
  }

  resume(line: string): void {
    this.actOnCall('resume', line);
  }

  actOnCall(command: CallCommand, target: string, timeout?: string): string {
    const name = argumentText('line', target);
    if (command === 'hangup') return hangUpLineOrUser(this.lac.lines, name);
    return actOnLine(findLine(this.lac.lines, name), command, timeout);
  }

  setDraining(draining: boolean, target?: string): string | undefined {
    const line =
      target === undefined ? undefined : findLine(this.lac.lines, argumentText('line', target));
    const name = line?.settings.name;
    emit(this.observers.context, name ?? null, { event: 'drain', draining });
    this.lineManager.setDraining(draining, line);
    return name;
  }

  protected apply(settings: Settings): ReloadReport {
    const { atStart, settings: old, lac, lineManager } = this;
    this.throwIfStopping();
    const report = diffSettings(
      BRIDGE_OPTIONS,
      RELOADABLE_BRIDGE_KEYS,
      atStart,
      old.values,
      settings.values,
    );
    report.changes.push(...lnsChanges(old.lns, settings.lns), ...lineManager.update(settings));
    lac.reconfigure(lacSettings(settings));
    this.warnAboutLnsOrder(settings);
    return report;
  }

  protected throwIfStopping(): void {
    if (!this.observers.cleanup.started) return;
    throw new Failure('the bridge is stopping', { code: 'stopped' });
  }

  private warnAboutLnsOrder(settings: RunSettings): void {
    for (const message of orderWarnings(settings)) {
      warn(this.observers.context, null, 'lns-order', message);
    }
  }
}
