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
import { openOutlets } from '../common/outlets.js';
import { Bridge, type Wiring } from './bridge.js';
import { shedWhen } from './overload.js';
import { Ports } from './ports.js';

/** Long enough for ports that are not stuck to close and remove their lock files. */
const UNLOCK_TIMEOUT_MS = 300;

export interface Hosting {
  /** True if nothing else uses the process's event loop, so the read scheduler may block it. */
  alone?: boolean;
  /** Opens every line's port, in place of the real devices. */
  open?: OpenSerial;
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
  const mayWait = (error: Error) =>
    error instanceof UnknownHost &&
    (lnsConfigured || (!error.isPermanent && errors.length < lns.length));
  const fatal = errors.find((error) => !mayWait(error));
  if (fatal) throw fatal;
  for (const { message } of errors) {
    warn(context, null, 'unknown-host', `waiting for DNS: ${message}`);
  }
  return network;
}

/** Opens the network, ports, files and management endpoints, and starts `createBridge`'s bridge. */
export async function wireUp<Kind extends Bridge>(
  make: (wiring: Wiring) => Kind,
  settings: RunSettings,
  observers: Observers,
  { alone = false, open }: Hosting = {},
): Promise<Kind> {
  const { values, devices, devicesConfigured } = settings;
  const network = await openNetwork(settings, observers);
  const scheduler = new ReadScheduler({ maySleep: alone });
  network.scheduler = scheduler;
  shedWhen(scheduler.shouldShed, observers);
  observers.cleanup.defer(() => waitUntil(portsClosed, UNLOCK_TIMEOUT_MS));
  const ports = new Ports(
    values,
    observers,
    ({ device, baud, name = device }) =>
      open ??
      portOpener(device, baud, {
        scheduler,
        warn: (code, message) => warn(observers.context, name, code, message),
      }),
  );
  const named = devicesConfigured ? [] : unclaimed(devices.filter((device) => !isGlob(device)));
  await ports.insistOn(named.map((device) => settings.lineValues(device)));
  observers.keepFiles(values, network);

  const bridge = make({ network, portFor: (line) => ports.portFor(line) });
  await openOutlets(bridge, values, values.bind && network.address);
  bridge.start();
  return bridge;
}

export const startBridge = (settings: RunSettings, observers: Observers, hosting?: Hosting) =>
  wireUp((wiring) => new Bridge(settings, observers, wiring), settings, observers, hosting);
