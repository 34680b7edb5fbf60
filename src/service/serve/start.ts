/** Starts `serve`: a bridge and an LNS joined by a loopback tunnel, and a pppd for each call. */
import { randomBytes } from 'node:crypto';
import { emit, warn } from '../../core/context.js';
import { formatAddress } from '../../core/network.js';
import { spawnStream } from '../../io/child.js';
import { systemContext } from '../../io/system.js';
import { UdpNetwork } from '../../io/udp.js';
import { TUNNEL_DEFAULTS } from '../../l2tp/handshake.js';
import type { SessionIds } from '../../l2tp/session-host.js';
import { Lns, LNS_LIMITS } from '../../lns/lns.js';
import { checkForwarding } from '../../lns/serve/forwarding.js';
import type { Warn } from '../../lns/serve/host.js';
import { Nat, removeStaleNat } from '../../lns/serve/nat.js';
import type { PppdCallOptions } from '../../lns/serve/pppd-call.js';
import { streamPeer } from '../../ppp/ppp-peer.js';
import {
  ANY_LOOPBACK_PORT,
  withBuiltInLns,
  type ServeSettings,
} from '../../settings/serve-settings.js';
import type { BridgeIo } from '../bridge/bridge.js';
import { startBridgeWith, type HostingOptions } from '../bridge/start.js';
import type { Observers } from '../common/observers.js';
import { stopLns } from '../lns/lns-service.js';
import { callReporter } from './call-reporter.js';
import { PppdLauncher } from './pppd-launcher.js';
import { ServeBridge } from './serve-bridge.js';

const SECRET_BYTES = 32;
/**
 * The LNS's hold grace, effectively infinite but still within a timer's range. Only the bridge ends
 * an overdue hold, because it knows each line's grace period.
 */
const ENDLESS_GRACE_MS = 2 ** 30;

const runPppd: PppdCallOptions['run'] = (argv, link, onStderr) =>
  streamPeer((listener) => spawnStream({ argv, onStderr, isPppd: true }, listener), link);

export async function startServe(
  { bridge: settings, host, plan, warnings }: ServeSettings,
  observers: Observers,
  hosting?: HostingOptions,
): Promise<ServeBridge> {
  const { context, cleanup } = observers;
  const onWarning: Warn = (code, message) => warn(context, null, code, message);
  let bridge: ServeBridge | undefined = undefined;
  const network = await UdpNetwork.open(ANY_LOOPBACK_PORT);
  cleanup.defer(() => network.close());
  const { address } = network;

  removeStaleNat(host, address.port, onWarning);
  const nat = plan.nat ? new Nat(host, address.port, plan.callers) : undefined;
  cleanup.defer(() => nat?.remove(onWarning));
  nat?.apply();

  // Any local user can reach a loopback port, so both ends require a random tunnel secret. The
  // secret exists only in memory.
  const tunnelAuth = { secret: randomBytes(SECRET_BYTES), hideAvps: false };
  const reporterFor = (ids: SessionIds) => callReporter(context, bridge?.lineOfSession(ids));
  const launcher = new PppdLauncher(context, host, plan, reporterFor, runPppd);
  // Forward only the LNS's warnings, because its other events duplicate the bridge's.
  const lnsContext = systemContext((event) => {
    if (event.event === 'warning') onWarning(event.code, event.message);
  });
  const lns = new Lns(
    lnsContext,
    {
      ...TUNNEL_DEFAULTS,
      ...LNS_LIMITS,
      ...tunnelAuth,
      hostName: settings.values.hostName,
      advertise: 'rfc3573',
      graceMs: ENDLESS_GRACE_MS,
      allows: () => true,
      pool: launcher.pool,
      startPpp: launcher.start,
    },
    network,
  );
  cleanup.defer(() => lns.close());
  // The bridge starts later and therefore stops first, so its calls end with the reason `shutdown`.
  cleanup.defer(() => stopLns(lns));

  const ownLns = {
    ...tunnelAuth,
    address,
    name: formatAddress(address),
    preference: 1,
    needsDeadPeerDetection: true,
    reportsAddress: true,
    hasFlowControl: true,
  };
  const bridgeSettings = withBuiltInLns(settings, ownLns);
  const createBridge = (io: BridgeIo) =>
    new ServeBridge(bridgeSettings, observers, io, { host, lns, launcher, nat });
  bridge = await startBridgeWith(createBridge, bridgeSettings, observers, hosting);

  const { callers: pool, dns, auth, anyLogin } = plan;
  const offer = { address: plan.localAddress, pool, dns: [...dns], auth, anyLogin, nat: plan.nat };
  emit(context, null, { event: 'serving', ...offer });
  for (const { code, message } of warnings) onWarning(code, message);
  checkForwarding(host, plan, onWarning);
  return bridge;
}
