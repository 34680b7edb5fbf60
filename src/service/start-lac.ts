import { emit, warn, type Context } from '../core/context.js';
import { messageOf } from '../core/errors.js';
import type { EventSink } from '../core/events.js';
import { formatAddress, type Address } from '../core/network.js';
import type { Status } from '../core/status.js';
import { defaultControlPath, serveControl } from '../io/control-socket.js';
import { servePages, type Pages } from '../io/http.js';
import { ReadScheduler, type SchedulerOptions } from '../io/read-scheduler.js';
import { waitUntil } from '../io/system.js';
import { UdpNetwork, UnknownHost } from '../io/udp.js';
import { Lac } from '../lac/lac.js';
import { jsonLine } from '../observe/log-line.js';
import type { RunSettings } from '../settings/run-settings.js';
import { withCleanup, type Defer } from './cleanup.js';
import { actOnLine, answerRequest } from './control.js';
import { LineRoster } from './line-roster.js';
import { Observers } from './observers.js';

/** Enough for a hang-up by `+++` after DTR has failed. */
const HANG_UP_TIMEOUT_MS = 4500;
/** Enough to send StopCCN twice. */
const GOODBYE_TIMEOUT_MS = 2000;

export interface Service {
  /** Opens the call log and the capture again, after they were rotated. */
  reopenLogs(): void;
  /** Ends each call and tunnel in good order, within five seconds. */
  stop(): Promise<void>;
}

export interface RunningLac extends Service {
  status(): Status;
  /** For equipment that reports holds some other way. These three throw if the line has no call. */
  hold(line: string, timeout?: string): void;
  resume(line: string): void;
  hangup(line: string): void;
}

/**
 * A name that does not exist is a mistake. One that DNS cannot tell of now may wait, if another is
 * known.
 */
async function checkHosts(network: UdpNetwork, { lns }: RunSettings): Promise<void> {
  const results = await Promise.allSettled(lns.map(({ address }) => network.lookUp(address.host)));
  const errors = results.flatMap((result) =>
    result.status === 'rejected' ? [result.reason as Error] : [],
  );
  const fatal = errors.find(
    (error) => errors.length === lns.length || !(error instanceof UnknownHost) || error.certain,
  );
  if (fatal) throw fatal;
}

export async function openLacNetwork(settings: RunSettings, defer: Defer): Promise<UdpNetwork> {
  const network = await UdpNetwork.open(settings.values.bind);
  defer(() => network.close());
  await checkHosts(network, settings);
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

async function serveMetrics(
  listen: Address,
  lac: Lac,
  observers: Observers,
  defer: Defer,
): Promise<string> {
  // Loaded only when wanted, to spare every other run its time and memory.
  const { healthProblem, Metrics } = await import('../observe/metrics.js');
  const metrics = new Metrics(observers.context.counters, () => lac.status());
  const { registry } = metrics;
  const pages: Pages = new Map();
  pages.set('/metrics', async () => ({
    status: 200,
    type: registry.contentType,
    body: await registry.metrics(),
  }));
  pages.set('/healthz', () => {
    const problem = healthProblem(lac.status());
    return { status: problem ? 503 : 200, body: `${problem ?? 'ok'}\n` };
  });
  observers.add((event) => metrics.note(event));
  const server = await servePages(listen, pages);
  defer(() => server.close());
  return formatAddress(server.address);
}

/** Calls matter more than a socket that nobody asked for by name. */
async function openControl(
  control: string,
  lac: Lac,
  context: Context,
  defer: Defer,
): Promise<string | undefined> {
  const given = control === 'auto' ? undefined : control;
  try {
    const server = await serveControl(given, (request) => jsonLine(answerRequest(lac, request)));
    defer(() => server.close());
    return given ?? defaultControlPath();
  } catch (error) {
    if (given !== undefined) throw error;
    warn(context, null, 'control', `running without a control socket: ${messageOf(error)}`);
    return undefined;
  }
}

export function startLacWith(
  settings: RunSettings,
  onEvent?: EventSink,
  scheduling: SchedulerOptions = { naps: false },
): Promise<RunningLac> {
  return withCleanup(async (defer, release) => {
    const { values } = settings;
    const observers = new Observers(onEvent, defer);
    const { context } = observers;
    const network = await openLacNetwork(settings, defer);
    const scheduler = new ReadScheduler(scheduling);
    network.scheduler = scheduler;
    context.sheds = scheduler.sheds;
    const roster = new LineRoster(settings, observers, defer, scheduler);
    await roster.openDevices();
    observers.keepFiles(values, network);

    const lac = createLac(context, settings, network);
    defer(() => lac.close());
    const metrics = values.metrics && (await serveMetrics(values.metrics, lac, observers, defer));
    const control =
      values.control === 'off' ? undefined : await openControl(values.control, lac, context, defer);
    const l2tp = values.bind && formatAddress(network.address);
    for (const [service, address] of [
      ['l2tp', l2tp],
      ['control', control],
      ['metrics', metrics],
    ] as const) {
      if (address) emit(context, null, { event: 'listening', service, address });
    }
    lac.start();
    roster.start(lac);

    return {
      status: () => lac.status(),
      hold: (line, timeout) => void actOnLine(lac, { command: 'hold', line, timeout }),
      resume: (line) => void actOnLine(lac, { command: 'resume', line }),
      hangup: (line) => void actOnLine(lac, { command: 'hangup', line }),
      reopenLogs: () => observers.reopen(),
      async stop() {
        roster.stop();
        await stopLac(lac);
        release();
      },
    };
  });
}
