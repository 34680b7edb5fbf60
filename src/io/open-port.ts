import type { OpenSerial } from '../core/ports.js';
import { isUrl, parseDeviceUrl } from './device-url.js';
import { remoteOpener } from './remote/port.js';
import { serialOpener, type SerialHosting } from './serial/port.js';

/** From a path, `rfc2217://HOST:PORT` or `tcp://HOST:PORT` to a port. A wrong URL throws. */
export function portOpener(device: string, baud: number, hosting: SerialHosting = {}): OpenSerial {
  return isUrl(device)
    ? remoteOpener(parseDeviceUrl(device), baud)
    : serialOpener(device, baud, hosting);
}
