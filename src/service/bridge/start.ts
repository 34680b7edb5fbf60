/** Starts a bridge on the real network, ports and files. */
import { warn } from '../../core/context.js';
import type { OpenSerial } from '../../core/ports.js';
import { isGlob, unclaimed } from '../../io/devices.js';
import { portOpener } from '../../io/open-port.js';
import { ReadScheduler } from '../../io/read-scheduler.js';
import { portsClosed } from '../../io/serial/binding.js';
import { waitUntil } from '../../io/system.js';
import { UdpNetwork, UnknownHost } from '../../io/udp.js';
import type { RunSettings } from '../../settings/run-settings.js';
import type { Observers } from '../common/observers.js';
import { openManagementEndpoints } from '../common/management-endpoints.js';
import { startEventProgram } from '../common/on-event.js';
import { Bridge, type BridgeIo } from './bridge.js';
import { enableLoadShedding } from './overload.js';
import { PortProvider } from './ports.js';

/** Long enough for ports that are not stuck to close and remove their lock files. */
const UNLOCK_TIMEOUT_MS = 300;

export interface HostingOptions {
  /** True if nothing else uses the process's event loop, so the read scheduler may block it. */
  ownsEventLoop?: boolean;
  /** Opens every line's port, in place of the real devices. */
  open?: OpenSerial;
  /** Wraps each line's port. A recorder sees only what the wrapper passes on. */
  wrapPort?: (open: OpenSerial) => OpenSerial;
}

/**
 * Opens the UDP socket and resolves each LNS's host name.
 *
 * If the LNSs come from a config file, a name that does not resolve only causes a warning, and is
 * retried later. On the command line, a name that does not exist is fatal. A temporary DNS failure
 * is tolerated there only if another LNS's name has resolved.
 */
export async function openNetwork(
  { values, lns, lnsConfigured }: RunSettings,
  { context, cleanup }: Observers,
): Promise<UdpNetwork> {
  const network = await UdpNetwork.open(values.bind);
  cleanup.defer(() => network.close());
  const results = await Promise.allSettled(lns.map(({ address }) => network.lookUp(address.host)));
  const errors = results.flatMap((result) =>
    result.status === 'rejected' ? [result.reason as Error] : [],
  );
  const isRetryable = (error: Error) =>
    error instanceof UnknownHost &&
    (lnsConfigured || (!error.isPermanent && errors.length < lns.length));
  const fatal = errors.find((error) => !isRetryable(error));
  if (fatal) throw fatal;
  for (const { message } of errors) {
    warn(context, null, 'unknown-host', `waiting for DNS: ${message}`);
  }
  return network;
}

/** Opens the network, ports, files and management endpoints, and starts `createBridge`'s bridge. */
export async function startBridgeWith<Kind extends Bridge>(
  createBridge: (io: BridgeIo) => Kind,
  settings: RunSettings,
  observers: Observers,
  { ownsEventLoop = false, open, wrapPort = (opener) => opener }: HostingOptions = {},
): Promise<Kind> {
  const { values, devices, devicesConfigured } = settings;
  const network = await openNetwork(settings, observers);
  const scheduler = new ReadScheduler({ maySleep: ownsEventLoop });
  network.scheduler = scheduler;
  enableLoadShedding(scheduler.shouldShed, observers);
  observers.cleanup.defer(() => waitUntil(portsClosed, UNLOCK_TIMEOUT_MS));
  const ports = new PortProvider(values, observers, ({ device, baud, name = device }) =>
    wrapPort(
      open ??
        portOpener(device, baud, {
          scheduler,
          warn: (code, message) => warn(observers.context, name, code, message),
        }),
    ),
  );
  const requiredDevices = devicesConfigured
    ? []
    : unclaimed(devices.filter((device) => !isGlob(device)));
  await ports.openOrFail(requiredDevices.map((device) => settings.lineValues(device)));
  observers.openOutputFiles(values, network);

  const bridge = createBridge({ network, portFor: (line) => ports.portFor(line) });
  startEventProgram(bridge);
  await openManagementEndpoints(bridge, values, values.bind && network.address);
  bridge.start();
  return bridge;
}

export const startBridge = (
  settings: RunSettings,
  observers: Observers,
  hosting?: HostingOptions,
) => startBridgeWith((io) => new Bridge(settings, observers, io), settings, observers, hosting);
