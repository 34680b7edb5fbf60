/** `serve`: a bridge, an LNS and a pppd for each call, with the tunnel on loopback. */
import { randomBytes } from 'node:crypto';
import { emit, type Context } from '../../core/context.js';
import type { EventBody, EventSink } from '../../core/events.js';
import { formatAddress } from '../../core/network.js';
import { spawnStream } from '../../io/child.js';
import { thisHost } from '../../io/host.js';
import type { SchedulerOptions } from '../../io/read-scheduler.js';
import { AddressPool } from '../../lns/address-pool.js';
import { sessionName, type StartPpp } from '../../lns/lns-call.js';
import type { Host } from '../../lns/serve/host.js';
import { planServing, type Plan } from '../../lns/serve/plan.js';
import { pppdCommand, pppdEvent } from '../../lns/serve/pppd.js';
import { streamPeer } from '../../ppp/ppp-peer.js';
import { resolveLnsSettings } from '../../settings/lns-settings.js';
import { resolveSettings, type RunInputs, type RunSettings } from '../../settings/run-settings.js';
import { readWishes, type PppInputs } from '../../settings/serve-options.js';
import { startLacWith, type RunningLac } from '../bridge/start.js';
import { startLnsWith } from '../lns/start.js';

const ANY_LOOPBACK_PORT = '127.0.0.1:0';
const SECRET_BYTES = 32;
/** Longer than any grace, and short enough for a timer. */
const MAX_GRACE_MS = 2 ** 30;

export type ServeInputs = PppInputs & Omit<RunInputs, keyof PppInputs>;

export interface ServeSettings {
  bridge: RunSettings;
  plan: Plan;
  /** What the checks found, to be reported once there is an event stream. */
  warnings: EventBody[];
}

/** Mistakes in the input come first, and then what the machine lacks. */
export function resolveServeSettings(inputs: ServeInputs, host: Host = thisHost()): ServeSettings {
  const { pool, dns, auth, pppdOption, ...rest } = inputs;
  const wishes = readWishes({ pool, dns, auth, pppdOption });
  // The LNS's port is filled in when it has one.
  const bridge = resolveSettings({ ...rest, lns: '127.0.0.1', bind: ANY_LOOPBACK_PORT });
  const warnings: EventBody[] = [];
  const plan = planServing(host, wishes, (code, message) =>
    warnings.push({ event: 'warning', code, message }),
  );
  return { bridge, plan, warnings };
}

/**
 * Puts what the LNS has to say into the bridge's event stream, under the name of the call's line.
 * Its other events would only repeat the bridge's.
 */
class Relay {
  bridge: Context | undefined;
  /** By the LNS's session ID, and later by its name for the session. */
  private readonly lines = new Map<number | string | null, string | null>();

  readonly fromBridge: EventSink = (event) => {
    if (event.event === 'session-up') this.lines.set(event.peerSessionId, event.line);
  };

  readonly fromLns: EventSink = (event) => {
    if (event.event === 'session-up') {
      this.lines.set(event.line, this.lines.get(event.sessionId) ?? null);
      this.lines.delete(event.sessionId);
    } else if (event.event === 'call-record') {
      this.lines.delete(event.line);
    } else if (event.event === 'warning') {
      this.reporter(event.line)({ event: 'warning', code: event.code, message: event.message });
    }
  };

  /** It goes on working after the session has ended, as pppd's last words may come then. */
  reporter(session: string | null): (event: EventBody) => void {
    const line = this.lines.get(session) ?? null;
    return (event) => this.bridge && emit(this.bridge, line, event);
  }
}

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

export async function startServeWith(
  { bridge, plan, warnings }: ServeSettings,
  onEvent: EventSink,
  scheduling: SchedulerOptions = { naps: false },
): Promise<RunningLac> {
  // Any local user can reach a loopback port. Each end demands this, and it never leaves memory.
  const secret = randomBytes(SECRET_BYTES);
  const relay = new Relay();
  const lns = await startLnsWith(
    resolveLnsSettings({ listen: ANY_LOOPBACK_PORT, control: 'off' }),
    relay.fromLns,
    {
      secret,
      pool: new AddressPool(plan.callers),
      startPpp: pppdStarter(plan, relay),
      // Only the bridge ends an overdue hold: it knows each line's grace.
      graceMs: MAX_GRACE_MS,
    },
  );
  const { address } = lns;
  const toLns = (settings: RunSettings): RunSettings => ({
    ...settings,
    lns: settings.lns.map((entry) => ({ ...entry, address, secret, name: formatAddress(address) })),
    reread: () => toLns(settings.reread()),
  });
  const follow: EventSink = (event) => {
    relay.fromBridge(event);
    onEvent(event);
  };
  const onContext = (context: Context) => (relay.bridge = context);
  try {
    const lac = await startLacWith(toLns(bridge), follow, { ...scheduling, onContext });
    const { own, callers, dns, auth } = plan;
    const serving: EventBody = {
      event: 'serving',
      address: own,
      pool: callers,
      dns: [...dns],
      auth,
    };
    [serving, ...warnings].forEach(relay.reporter(null));
    return {
      ...lac,
      async stop() {
        // The bridge says goodbye first, so that its calls end as `shutdown`.
        await lac.stop();
        await lns.stop();
      },
    };
  } catch (error) {
    await lns.stop();
    throw error;
  }
}
