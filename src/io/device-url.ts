/** Parses and formats the URL of a modem on a terminal server: `rfc2217://` or `tcp://`. */
import { UsageError } from '../core/errors.js';
import { formatAddress, type Address } from '../core/network.js';
import { quoted } from '../core/text.js';
import { suggest } from '../core/values.js';
import { parseAddress } from './address.js';

const SCHEMES = ['rfc2217', 'tcp'] as const;
const URL_FORM = /^([a-z][a-z\d+.-]*):\/\/(.*?)\/?$/is;

export interface DeviceUrl extends Address {
  scheme: (typeof SCHEMES)[number];
}

export const isUrl = (device: string): boolean => URL_FORM.test(device);

export function parseDeviceUrl(url: string): DeviceUrl {
  const [, givenScheme = '', address = ''] = URL_FORM.exec(url) ?? [];
  const scheme = SCHEMES.find((name) => name === givenScheme.toLowerCase());
  if (!scheme) {
    const hint = suggest(givenScheme, SCHEMES, (name) => `${name}://`);
    throw new UsageError(`${quoted(`${givenScheme}://`)} is not a supported URL scheme; ${hint}`);
  }
  // Leave the address out of the message, because it may contain a password.
  if (address.includes('@')) {
    throw new UsageError(`a device cannot have a login; write ${scheme}://HOST:PORT`);
  }
  return { scheme, ...parseAddress(address, {}) };
}

export const formatDeviceUrl = (url: DeviceUrl): string => `${url.scheme}://${formatAddress(url)}`;

/** Returns a path, glob or URL unchanged. Throws if it is an invalid URL. */
export function checkDevice(device: string): string {
  if (isUrl(device)) parseDeviceUrl(device);
  return device;
}
