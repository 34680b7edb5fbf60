import { warn } from '../../core/context.js';
import type { ReloadReport } from '../../core/events.js';
import type { SessionIds } from '../../l2tp/session-host.js';
import type { LacLine } from '../../lac/lac.js';
import type { Lns } from '../../lns/lns.js';
import type { ServeHost } from '../../lns/serve/host.js';
import type { Routing } from '../../lns/serve/routing.js';
import { diffSettings } from '../../settings/changes.js';
import { RELOADABLE_PPP_KEYS, PPP_OPTIONS } from '../../settings/serve-options.js';
import { planFor, type ServeBridgeSettings } from '../../settings/serve-settings.js';
import { Bridge, type BridgeIo } from '../bridge/bridge.js';
import type { Observers } from '../common/observers.js';
import type { PppdLauncher } from './pppd-launcher.js';

/** The parts of `serve` on the LNS side of its loopback tunnel. */
interface LnsSide {
  host: ServeHost;
  lns: Lns;
  launcher: PppdLauncher;
  routing: Routing | undefined;
}

/** The bridge of `serve`. It also reports whether its LNS is full, and reloads the PPP settings. */
export class ServeBridge extends Bridge<ServeBridgeSettings> {
  private readonly pppAtStart: ServeBridgeSettings['ppp'];

  constructor(
    settings: ServeBridgeSettings,
    observers: Observers,
    io: BridgeIo,
    private readonly lnsSide: LnsSide,
  ) {
    super(settings, observers, io);
    this.pppAtStart = settings.ppp;
  }

  lineOfSession(ids: SessionIds): LacLine | undefined {
    return this.lac.lineOfSession(ids);
  }

  override fullReason(): string | undefined {
    return this.lnsSide.lns.fullReason();
  }

  /** Applies the PPP settings first, because only they can still be rejected at this point. */
  protected override apply(settings: ServeBridgeSettings): ReloadReport {
    const { host, launcher, routing } = this.lnsSide;
    this.throwIfStopping();
    const { plan, warnings } = planFor(host, settings, launcher.plan);
    routing?.apply();
    launcher.setPlan(plan);
    for (const { code, message } of warnings) warn(this.observers.context, null, code, message);

    const report = super.apply(settings);
    const ppp = diffSettings(
      PPP_OPTIONS,
      RELOADABLE_PPP_KEYS,
      this.pppAtStart,
      this.settings.ppp,
      settings.ppp,
    );
    report.changes.push(...ppp.changes);
    report.needRestart.push(...ppp.needRestart);
    return report;
  }
}
