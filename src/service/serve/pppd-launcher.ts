import { warn, type Context } from '../../core/context.js';
import type { SessionIds } from '../../l2tp/session-host.js';
import { AddressPool } from '../../lns/address-pool.js';
import type { StartPpp } from '../../lns/lns-call.js';
import { programEnvironment, safeNumber } from '../../lns/program.js';
import type { BridgeCall } from '../../lns/serve/bridge-call.js';
import type { Bundles } from '../../lns/serve/bundles.js';
import type { ServeHost, Warn } from '../../lns/serve/host.js';
import { readNeighbours } from '../../lns/serve/lan.js';
import { warnAboutLogins } from '../../lns/serve/logins.js';
import { readCurrentSecrets, type ServePlan } from '../../lns/serve/plan.js';
import { PppdOptions } from '../../lns/serve/pppd-options.js';
import type { RunPppd } from '../../lns/serve/pppd.js';
import { startCall } from '../../lns/serve/start-call.js';

/** Gives each call an address and a pppd, using the plan and the secrets in effect at that call. */
export class PppdLauncher {
  readonly pool: AddressPool;
  private readonly bundles: Bundles = new Map();
  private reportedWarnings = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly host: ServeHost,
    private current: ServePlan,
    private readonly findBridgeCall: (ids: SessionIds) => BridgeCall,
    private readonly runPppd: RunPppd,
  ) {
    this.pool = new AddressPool(current.callers, () => {
      const fixed = readCurrentSecrets(host, this.plan)?.fixedAddresses ?? [];
      return new Set([...fixed, ...this.lanHosts().keys()]);
    });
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
    const { plan: settings, context, host, bundles, runPppd } = this;
    const { lease } = call;
    if (!lease) throw new Error('serve has no pool');
    // A host may have taken the address since the start. It answers before IPCP begins.
    if (settings.lan) host.probe([lease.offered]);
    const secrets = this.readSecrets((code, message) => warn(context, null, code, message));
    const bridge = this.findBridgeCall(ids);
    const run = {
      options: secrets?.options ?? new PppdOptions(host, settings.extraOptions),
      remoteNumber: safeNumber(call.calling, ''),
      environment: {
        // pppd would set these two for its own pseudo-terminal.
        DEVICE: bridge.line.device,
        SPEED: String(call.txSpeed),
        HOLDLINE_LINE: bridge.line.name,
        ...programEnvironment(call, ['calling', 'called', 'tx-speed', 'rx-speed']),
      },
    };
    const findLanHost = (address: string) => this.lanHosts().get(address);
    return startCall(
      { context, settings, secrets, lease, bridge, run, bundles, runPppd, findLanHost },
      link,
    );
  };

  private lanHosts(): Map<string, string> {
    return this.plan.lan ? readNeighbours(this.host) : new Map<string, string>();
  }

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
