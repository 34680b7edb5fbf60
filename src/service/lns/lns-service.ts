import { isDeepStrictEqual } from 'node:util';
import { emit } from '../../core/context.js';
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { ServiceStatus } from '../../core/status.js';
import { quoted } from '../../core/text.js';
import { suggest } from '../../core/values.js';
import type { Lns } from '../../lns/lns.js';
import { compare } from '../../settings/changes.js';
import { LIVE_LNS_KEYS, LNS_OPTIONS } from '../../settings/lns-options.js';
import type { LnsSettings, LnsValues } from '../../settings/lns-settings.js';
import { checkOutputs } from '../../settings/outputs.js';
import type { CallCommand, Controls } from '../common/control.js';
import type { Observers } from '../common/observers.js';
import { reloading } from '../common/service.js';

export class LnsControls implements Controls {
  private readonly atStart: LnsValues;

  /** `reconfigure` hands new settings to the LNS, or throws. */
  constructor(
    private readonly lns: Lns,
    private readonly observers: Observers,
    private settings: LnsSettings,
    private readonly reconfigure: (settings: LnsSettings) => void,
  ) {
    this.atStart = settings.values;
    observers.steerTrace(lns, settings.values.trace);
  }

  status(): ServiceStatus {
    const { draining } = this.lns;
    const problems = this.observers.problems.current;
    return { ...this.lns.status(), role: 'lns', draining, problems };
  }

  actOnCall(command: CallCommand, session: string): string {
    if (command !== 'hangup') {
      throw new Failure(`this is an LNS, which has no modems; give "${command}" to the bridge`);
    }
    const name = /^\d+$/.test(session) ? `session-${session}` : session;
    if (this.lns.hangUp(name)) return `${name}: hanging up`;
    const names = this.lns.status().lines.map(({ line }) => line);
    // Sessions' names differ by a digit, so the nearest would be a stranger's call.
    const cure = names.length > 0 ? suggest('', names) : 'the LNS has no calls';
    throw new Failure(`there is no session ${quoted(session)}; ${cure}`, { code: 'no-such-line' });
  }

  setDraining(draining: boolean, line?: string): undefined {
    if (line !== undefined) {
      throw new Failure(`an LNS is drained as a whole; leave out ${quoted(line)}`);
    }
    emit(this.observers.context, null, { event: 'drain', draining });
    this.lns.draining = draining;
  }

  reload(): ReloadReport {
    return reloading(this.observers, () => {
      const { settings: old } = this;
      const settings = old.reread();
      const { values } = settings;
      checkOutputs(values, this.atStart);
      this.reconfigure(settings);

      this.settings = settings;
      this.observers.steerTrace(this.lns, values.trace);
      const report = compare(LNS_OPTIONS, LIVE_LNS_KEYS, this.atStart, old.values, values);
      if (!isDeepStrictEqual(old.secret, settings.secret)) report.changes.push('secret: changed');
      return report;
    });
  }
}
