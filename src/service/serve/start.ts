/** `serve`: a bridge, an LNS and a pppd for each call, with the tunnel on loopback. */
import { randomBytes } from 'node:crypto';
import { emit, warn } from '../../core/context.js';
import { formatAddress } from '../../core/network.js';
import { spawnStream } from '../../io/child.js';
import { systemContext } from '../../io/system.js';
import { UdpNetwork } from '../../io/udp.js';
import { TUNNEL_DEFAULTS } from '../../l2tp/handshake.js';
import { AddressPool } from '../../lns/address-pool.js';
import { sessionName, type StartPpp } from '../../lns/lns-call.js';
import { Lns, LNS_LIMITS } from '../../lns/lns.js';
import type { Plan } from '../../lns/serve/plan.js';
import { pppdCommand, pppdEvent } from '../../lns/serve/pppd.js';
import { streamPeer } from '../../ppp/ppp-peer.js';
import {
  ANY_LOOPBACK_PORT,
  withOwnLns,
  type ServeSettings,
} from '../../settings/serve-settings.js';
import type { Bridge } from '../bridge/bridge.js';
import { startBridge, type Hosting } from '../bridge/start.js';
import type { Observers } from '../common/observers.js';
import { stopLns } from '../lns/lns-service.js';
import { Relay } from './relay.js';

const SECRET_BYTES = 32;
/** Only the bridge ends an overdue hold, as it knows each line's grace. A timer still takes this. */
const ENDLESS_GRACE_MS = 2 ** 30;

const pppdStarter =
  (plan: Plan, relay: Relay): StartPpp =>
  (call, link) => {
    const report = relay.reporter(sessionName(call));
    const program = {
      words: pppdCommand(plan, call.address ?? ''),
      onStderr: (line: string) => {
        const event = pppdEvent(line);
        if (event) report(event);
      },
    };
    return streamPeer((listener) => spawnStream(program, listener), link);
  };

export async function startServe(
  { bridge: settings, plan, warnings }: ServeSettings,
  observers: Observers,
  hosting?: Hosting,
): Promise<Bridge> {
  const { context, cleanup } = observers;
  const relay = new Relay(context);
  observers.add(relay.fromBridge);
  // Any local user can reach a loopback port. Each end demands this, and it never leaves memory.
  const guard = { secret: randomBytes(SECRET_BYTES), hideAvps: false };
  const network = await UdpNetwork.open(ANY_LOOPBACK_PORT);
  cleanup.defer(() => network.close());
  const lns = new Lns(
    systemContext(relay.fromLns),
    {
      ...TUNNEL_DEFAULTS,
      ...LNS_LIMITS,
      ...guard,
      hostName: settings.values.hostName,
      advertise: 'rfc3573',
      graceMs: ENDLESS_GRACE_MS,
      allows: () => true,
      pool: new AddressPool(plan.callers),
      startPpp: pppdStarter(plan, relay),
    },
    network,
  );
  cleanup.defer(() => lns.close());
  // The bridge starts later and so says goodbye first, which makes its calls end as `shutdown`.
  cleanup.defer(() => stopLns(lns));

  const { address } = network;
  const own = { ...guard, address, name: formatAddress(address), preference: 1 };
  const bridge = await startBridge(withOwnLns(settings, own), observers, hosting);
  const { callers: pool, dns, auth } = plan;
  emit(context, null, { event: 'serving', address: plan.own, pool, dns: [...dns], auth });
  for (const { code, message } of warnings) warn(context, null, code, message);
  return bridge;
}
