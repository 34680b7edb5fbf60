import { emit } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { ServiceStatus } from '../../core/status.js';
import type { Lac } from '../../lac/lac.js';
import { compare, lnsChanges } from '../../settings/changes.js';
import { checkOutputs } from '../../settings/outputs.js';
import { BRIDGE_OPTIONS, LIVE_BRIDGE_KEYS } from '../../settings/run-options.js';
import type { RunSettings, RunValues } from '../../settings/run-settings.js';
import type { CallCommand, Controls } from '../common/control.js';
import { actOnLine, findLine } from './line-commands.js';
import type { LineRoster } from './roster.js';
import type { Observers } from '../common/observers.js';
import { reloading } from '../common/service.js';

export class BridgeControls implements Controls {
  private readonly atStart: RunValues;

  constructor(
    private readonly lac: Lac,
    private readonly roster: LineRoster,
    private readonly observers: Observers,
    private settings: RunSettings,
  ) {
    this.atStart = settings.values;
    observers.steerTrace(lac, settings.values.trace);
  }

  status(): ServiceStatus {
    const { draining } = this.roster;
    const problems = this.observers.problems.current;
    return { ...this.lac.status(), role: 'lac', draining, problems };
  }

  actOnCall(command: CallCommand, wanted: string, timeout?: string): string {
    const line = findLine(this.lac.lines, wanted);
    if (command === 'answer' && !line.call && this.roster.isDrained(line)) {
      const { name } = line.settings;
      const message = `cannot answer on ${name}: it is drained; run "holdline undrain" first`;
      throw new Failure(message, { code: 'line-state' });
    }
    return actOnLine(line, command, timeout);
  }

  setDraining(draining: boolean, wanted?: string): string | undefined {
    const line = wanted === undefined ? undefined : findLine(this.lac.lines, wanted);
    const name = line?.settings.name;
    emit(this.observers.context, name ?? null, { event: 'drain', draining });
    this.roster.setDraining(draining, line);
    return name;
  }

  reload(): ReloadReport {
    if (this.roster.stopped) throw new Failure('the bridge is stopping', { code: 'stopped' });
    return reloading(this.observers, () => {
      const { lac, settings: old } = this;
      const settings = old.reread();
      const { values } = settings;
      checkOutputs(values, this.atStart);

      this.settings = settings;
      lac.setLns(settings.lns);
      lac.setDialOut(values.dialOut);
      this.observers.steerTrace(lac, values.trace);
      const report = compare(BRIDGE_OPTIONS, LIVE_BRIDGE_KEYS, this.atStart, old.values, values);
      report.changes.push(...lnsChanges(old.lns, settings.lns), ...this.roster.update(settings));
      return report;
    });
  }
}
