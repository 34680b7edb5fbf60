import type { OpenSerial } from '../core/ports.js';
import { isUrl, parseDeviceUrl } from './device-url.js';
import { remoteOpener } from './remote/port.js';
import { serialOpener, type SerialOpenOptions } from './serial/port.js';

/**
 * Returns the function that opens a device, given as a path, `rfc2217://HOST:PORT` or
 * `tcp://HOST:PORT`. Throws if the URL is invalid.
 */
export function portOpener(
  device: string,
  baud: number,
  options: SerialOpenOptions = {},
): OpenSerial {
  return isUrl(device)
    ? remoteOpener(parseDeviceUrl(device), baud)
    : serialOpener(device, baud, options);
}
