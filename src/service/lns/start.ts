import { warn, type Context } from '../../core/context.js';
import { within } from '../../core/errors.js';
import type { EventSink } from '../../core/events.js';
import type { Address } from '../../core/network.js';
import { addressMatcher } from '../../io/address.js';
import { spawnStream } from '../../io/child.js';
import { waitUntil } from '../../io/system.js';
import { resolveHost, UdpNetwork } from '../../io/udp.js';
import { AddressPool } from '../../lns/address-pool.js';
import { Lns, type LnsServerSettings } from '../../lns/lns.js';
import type { StartPpp } from '../../lns/lns-call.js';
import { checkPlaceholders, programArguments, programEnvironment } from '../../lns/program.js';
import { LcpPeer } from '../../ppp/lcp-peer.js';
import { streamPeer } from '../../ppp/ppp-peer.js';
import {
  checkGuarded,
  resolveLnsSettings,
  type LnsInputs,
  type LnsSettings,
  type LnsValues,
} from '../../settings/lns-settings.js';
import { withCleanup } from '../common/cleanup.js';
import { LnsControls } from './lns-service.js';
import { Observers } from '../common/observers.js';
import { Outlets } from '../common/outlets.js';
import { running, type Running } from '../common/service.js';

/** Enough for a PPP program that has to be killed. */
const STOP_TIMEOUT_MS = 3500;

export type LnsOptions = LnsInputs & { onEvent?: EventSink };

export interface RunningLns extends Running {
  /** Where it listens. Useful after asking for port 0. */
  address: Address;
}

function pppStarter(context: Context, { exec, echoInterval }: LnsValues): StartPpp {
  const { clock, random } = context;
  if (!exec) {
    return (_call, link) =>
      new LcpPeer({ clock, magic: random(4), echoIntervalMs: echoInterval }, link);
  }
  return (call, link) => {
    const program = {
      words: programArguments(exec, call),
      environment: programEnvironment(call),
      onStderr: (text: string) => warn(context, `session-${call.session}`, 'program', text),
    };
    return streamPeer((listener) => spawnStream(program, listener), link);
  };
}

/** `overrides` are for an LNS inside another service. */
export function startLnsWith(
  settings: LnsSettings,
  onEvent?: EventSink,
  overrides?: Partial<LnsServerSettings>,
): Promise<RunningLns> {
  return withCleanup(async (defer, release) => {
    const { listen, pool: range, dial } = settings.values;
    const [host = ''] = await resolveHost(listen.host);
    const observers = new Observers(onEvent, defer);
    const { context } = observers;
    const pool = range === undefined ? undefined : new AddressPool(range);
    /** The address and the pool stay as they are at a reload, and the rest must suit them. */
    const serverSettings = (current: LnsSettings): LnsServerSettings => {
      const { values, secret } = current;
      checkGuarded(current, host);
      within('exec', () => checkPlaceholders(values.exec ?? [], pool !== undefined));
      return {
        ...values,
        secret,
        pool,
        helloIntervalMs: values.helloInterval,
        graceMs: values.holdGrace,
        allows: values.allow.length > 0 ? addressMatcher(values.allow) : () => true,
        startPpp: pppStarter(context, values),
        ...overrides,
      };
    };
    const first = serverSettings(settings);
    const network = await UdpNetwork.open({ host, port: listen.port });
    defer(() => network.close());
    observers.keepFiles(settings.values, network);

    const lns = new Lns(context, first, network);
    defer(() => lns.close());
    let toDial = dial;
    observers.add(({ event }) => {
      if (event === 'tunnel-up' && toDial !== undefined && lns.dial(toDial)) toDial = undefined;
    });
    const controls = new LnsControls(lns, observers, settings, (next) =>
      lns.reconfigure(serverSettings(next)),
    );
    await new Outlets(controls, observers, defer).open(settings.values, network.address);

    return {
      ...running(controls, observers, async () => {
        lns.stop();
        await waitUntil(() => lns.stopped, STOP_TIMEOUT_MS);
        release();
      }),
      address: network.address,
    };
  });
}

/** Unlike the command, it opens a control socket only when asked to, or given a config. */
export async function startLns({ onEvent, ...inputs }: LnsOptions = {}): Promise<RunningLns> {
  const control = inputs.control ?? (inputs.config === undefined ? 'off' : undefined);
  return startLnsWith(resolveLnsSettings({ ...inputs, control }), onEvent);
}
