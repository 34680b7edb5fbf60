import { emit, warn, type Context } from '../core/context.js';
import { UsageError, within } from '../core/errors.js';
import type { EventSink } from '../core/events.js';
import { formatAddress, type Address } from '../core/network.js';
import { addressMatcher, isLoopback } from '../io/address.js';
import { spawnStream } from '../io/child.js';
import { waitUntil } from '../io/system.js';
import { resolveHost, UdpNetwork } from '../io/udp.js';
import { Lns } from '../lns/lns.js';
import type { StartPpp } from '../lns/lns-call.js';
import { checkPlaceholders, programArguments, programEnvironment } from '../lns/program.js';
import { LcpPeer } from '../ppp/lcp-peer.js';
import { streamPeer } from '../ppp/ppp-peer.js';
import { LNS_OPTIONS } from '../settings/lns-options.js';
import { withDefaults, type Inputs, type Values } from '../settings/option.js';
import { readSecret } from '../settings/shared-options.js';
import { withCleanup } from './cleanup.js';
import { Observers } from './observers.js';
import type { Service } from './start-lac.js';

/** Enough for a PPP program that has to be killed. */
const STOP_TIMEOUT_MS = 3500;

export type LnsOptions = Inputs<typeof LNS_OPTIONS> & { onEvent?: EventSink };

export interface RunningLns extends Service {
  /** Where it listens. Useful after asking for port 0. */
  address: Address;
}

function pppStarter(
  context: Context,
  { exec, echoInterval }: Values<typeof LNS_OPTIONS>,
): StartPpp {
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

export function startLns({ onEvent, ...inputs }: LnsOptions = {}): Promise<RunningLns> {
  return withCleanup(async (defer, release) => {
    const values = withDefaults(LNS_OPTIONS, inputs);
    const { allow, exec, pool, dial } = values;
    const secret = readSecret(values);
    within('--exec', () => checkPlaceholders(exec ?? [], pool !== undefined));
    const [host = ''] = await resolveHost(values.listen.host);
    if (!isLoopback(host) && !secret && allow.length === 0) {
      throw new UsageError(
        `anyone could call an LNS on ${host}; add --secret-file or --allow, or listen on 127.0.0.1`,
      );
    }

    const observers = new Observers(onEvent, defer);
    const { context } = observers;
    const network = await UdpNetwork.open({ host, port: values.listen.port });
    defer(() => network.close());
    observers.keepFiles(values, network);

    const settings = {
      ...values,
      secret,
      helloIntervalMs: values.helloInterval,
      graceMs: values.holdGrace,
      allows: allow.length > 0 ? addressMatcher(allow) : () => true,
      startPpp: pppStarter(context, values),
    };
    const lns = new Lns(context, settings, network);
    defer(() => lns.close());
    let toDial = dial;
    observers.add(({ event }) => {
      if (event === 'tunnel-up' && toDial !== undefined && lns.dial(toDial)) toDial = undefined;
    });
    emit(context, null, {
      event: 'listening',
      service: 'l2tp',
      address: formatAddress(network.address),
    });

    return {
      address: network.address,
      reopenLogs: () => observers.reopen(),
      async stop() {
        lns.stop();
        await waitUntil(() => lns.stopped, STOP_TIMEOUT_MS);
        release();
      },
    };
  });
}
