import { warn, type Context } from '../../core/context.js';
import type { EventSink } from '../../core/events.js';
import { isGlob } from '../../io/devices.js';
import { ReadScheduler, type SchedulerOptions } from '../../io/read-scheduler.js';
import { portsClosed } from '../../io/serial/binding.js';
import { waitUntil } from '../../io/system.js';
import { UdpNetwork, UnknownHost } from '../../io/udp.js';
import { Lac } from '../../lac/lac.js';
import type { RunSettings } from '../../settings/run-settings.js';
import { BridgeControls } from './bridge.js';
import { withCleanup, type Defer } from '../common/cleanup.js';
import { LinePorts } from './ports.js';
import { LineRoster, unclaimed } from './roster.js';
import { Observers } from '../common/observers.js';
import { Outlets } from '../common/outlets.js';
import { running, type Running } from '../common/service.js';

/** Enough for a hang-up by `+++` after DTR has failed. */
const HANG_UP_TIMEOUT_MS = 4500;
/** Enough to send StopCCN twice. */
const GOODBYE_TIMEOUT_MS = 2000;
/** Enough for ports that are not stuck to close, and take their lock files with them. */
const UNLOCK_TIMEOUT_MS = 300;

export interface RunningLac extends Running {
  /** Answers now, on a line that does not ring. Throws if the line cannot. */
  answer(line: string): void;
  /** For equipment that reports holds some other way. These two throw if the line has no call. */
  hold(line: string, timeout?: string): void;
  resume(line: string): void;
}

/**
 * Returns the names to wait for. Those in a config file always are. On the command line a name that
 * does not exist is a mistake, and one that DNS cannot tell of now may wait if another is known.
 */
async function checkHosts(network: UdpNetwork, settings: RunSettings): Promise<Error[]> {
  const { lns, lnsConfigured } = settings;
  const results = await Promise.allSettled(lns.map(({ address }) => network.lookUp(address.host)));
  const errors = results.flatMap((result) =>
    result.status === 'rejected' ? [result.reason as Error] : [],
  );
  const mayWait = (error: Error) =>
    error instanceof UnknownHost &&
    (lnsConfigured || (!error.certain && errors.length < lns.length));
  const fatal = errors.find((error) => !mayWait(error));
  if (fatal) throw fatal;
  return errors;
}

export async function openLacNetwork(
  settings: RunSettings,
  defer: Defer,
  onUnknownHost?: (error: Error) => void,
): Promise<UdpNetwork> {
  const network = await UdpNetwork.open(settings.values.bind);
  defer(() => network.close());
  for (const error of await checkHosts(network, settings)) onUnknownHost?.(error);
  return network;
}

export function createLac(
  context: Context,
  { values, lns }: RunSettings,
  network: UdpNetwork,
): Lac {
  const { hostName, retransmits, dialOut, trace } = values;
  const listening = values.bind !== undefined;
  return new Lac(
    context,
    {
      lns,
      hostName,
      retransmits,
      dialOut,
      trace,
      listening,
      helloIntervalMs: values.helloInterval,
    },
    network,
  );
}

export async function stopLac(lac: Lac): Promise<void> {
  lac.stop();
  await Promise.all([
    waitUntil(() => lac.linesClosed, HANG_UP_TIMEOUT_MS),
    waitUntil(() => lac.settled, GOODBYE_TIMEOUT_MS),
  ]);
  lac.close();
}

export interface Hosting extends SchedulerOptions {
  /** For a service around the bridge, whose own events are to join the bridge's. */
  onContext?: (context: Context) => void;
}

export function startLacWith(
  settings: RunSettings,
  onEvent?: EventSink,
  { onContext, ...scheduling }: Hosting = { naps: false },
): Promise<RunningLac> {
  return withCleanup(async (defer, release) => {
    const { values, devices, devicesConfigured } = settings;
    const observers = new Observers(onEvent, defer);
    const { context } = observers;
    onContext?.(context);
    const network = await openLacNetwork(settings, defer, ({ message }) =>
      warn(context, null, 'unknown-host', `waiting for DNS: ${message}`),
    );
    const scheduler = new ReadScheduler(scheduling);
    network.scheduler = scheduler;
    context.sheds = scheduler.sheds;
    const ports = new LinePorts(values, observers, defer, scheduler);
    const named = devicesConfigured ? [] : unclaimed(devices.filter((device) => !isGlob(device)));
    await ports.insistOn(named.map((device) => settings.lineValues(device)));
    observers.keepFiles(values, network);

    const lac = createLac(context, settings, network);
    defer(() => lac.close());
    const roster = new LineRoster(context, lac, settings, (line) => ports.portFor(line));
    const controls = new BridgeControls(lac, roster, observers, settings);
    await new Outlets(controls, observers, defer).open(values, values.bind && network.address);
    lac.start();
    roster.start();

    return {
      ...running(controls, observers, async () => {
        roster.stop();
        await stopLac(lac);
        await waitUntil(portsClosed, UNLOCK_TIMEOUT_MS);
        release();
      }),
      answer: (line) => void controls.actOnCall('answer', line),
      hold: (line, timeout) => void controls.actOnCall('hold', line, timeout),
      resume: (line) => void controls.actOnCall('resume', line),
    };
  });
}
