import { warn, type Context } from '../../core/context.js';
import type { SessionIds } from '../../l2tp/session-host.js';
import { AddressPool } from '../../lns/address-pool.js';
import type { StartPpp } from '../../lns/lns-call.js';
import { AnyLogin } from '../../lns/serve/any-login.js';
import type { ServeHost, Warn } from '../../lns/serve/host.js';
import { warnAboutLogins } from '../../lns/serve/logins.js';
import { readCurrentSecrets, type ServePlan } from '../../lns/serve/plan.js';
import { PppdCall, type CallReporter, type PppdCallOptions } from '../../lns/serve/pppd-call.js';
import type { PppLink } from '../../ppp/ppp-peer.js';

/** Gives each call an address and a pppd, using the plan and the secrets in effect at that call. */
export class PppdLauncher {
  readonly pool: AddressPool;
  private reportedWarnings = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly host: ServeHost,
    private current: ServePlan,
    private readonly reporterFor: (ids: SessionIds) => CallReporter,
    private readonly run: PppdCallOptions['run'],
  ) {
    this.pool = new AddressPool(
      current.callers,
      () => readCurrentSecrets(host, this.plan)?.fixedAddresses,
    );
    this.setPlan(current);
  }

  get plan(): ServePlan {
    return this.current;
  }

  /**
   * Sets the plan for new calls. The current warnings about the secrets were reported when the plan
   * was made, so they are only marked as reported here.
   */
  setPlan(plan: ServePlan): void {
    this.current = plan;
    this.readSecrets(() => undefined);
  }

  readonly start: StartPpp = (call, link, ids) => {
    const { plan: settings, run } = this;
    const { lease } = call;
    if (!lease) throw new Error('serve has no pool');
    const secrets = this.readSecrets((code, message) => warn(this.context, null, code, message));
    const report = this.reporterFor(ids);
    const start = (to: PppLink) => new PppdCall({ settings, secrets, lease, report, run }, to);
    return settings.anyLogin ? new AnyLogin(start, link) : start(link);
  };

  /**
   * Reads the secrets, and reports each warning that the previous read did not produce. The secrets
   * can change without a reload, so they are checked at every call.
   */
  private readSecrets(onWarning: Warn) {
    const secrets = readCurrentSecrets(this.host, this.plan);
    const { reportedWarnings } = this;
    this.reportedWarnings = new Set();
    if (!secrets) return undefined;
    warnAboutLogins(this.host, secrets, (code, message) => {
      if (!reportedWarnings.has(message)) onWarning(code, message);
      this.reportedWarnings.add(message);
    });
    return secrets;
  }
}
