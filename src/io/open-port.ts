import type { OpenSerial } from '../core/ports.js';
import { isUrl, parseDeviceUrl } from './device-url.js';
import type { ReadScheduler } from './read-scheduler.js';
import { remoteOpener } from './remote/port.js';
import { serialOpener } from './serial/port.js';

/** From a path, `rfc2217://HOST:PORT` or `tcp://HOST:PORT` to a port. A wrong URL throws. */
export function portOpener(
  device: string,
  baud: number,
  { scheduler }: { scheduler?: ReadScheduler | undefined } = {},
): OpenSerial {
  return isUrl(device)
    ? remoteOpener(parseDeviceUrl(device), baud)
    : serialOpener(device, baud, undefined, scheduler);
}
