/** Finding serial devices. */
import { readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { globSync } from 'glob';
import { minimatch } from 'minimatch';
import { formatDeviceUrl, isUrl, parseDeviceUrl } from './device-url.js';

export const isGlob = (pattern: string): boolean => !isUrl(pattern) && /[*?[{]/.test(pattern);

export const expandGlob = (pattern: string): string[] =>
  globSync(pattern).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));

/** The one name of a device that has several. */
export function realDevice(path: string): string {
  try {
    return isUrl(path) ? formatDeviceUrl(parseDeviceUrl(path)) : realpathSync(path);
  } catch {
    return path;
  }
}

/** A test for whether `pattern`, a path or a glob, names a device that is known by these names. */
export function deviceMatcher(pattern: string): (names: string[]) => boolean {
  const real = realDevice(pattern);
  const matches = isGlob(pattern) ? minimatch.filter(pattern) : (name: string) => name === real;
  return (names) => names.includes(pattern) || names.some((name) => matches(name));
}

export interface FoundPort {
  device: string;
  /** A name that survives replugging. By port, as Conexant sticks can share a serial number. */
  stablePath: string | null;
  usbId: string | null;
  description: string;
}

function attribute(folder: string, name: string): string | undefined {
  try {
    return readFileSync(join(folder, name), 'utf8').trim();
  } catch {
    return undefined;
  }
}

function usbDeviceAbove(folder: string): string | undefined {
  if (attribute(folder, 'idVendor') !== undefined) return folder;
  return dirname(folder) === folder ? undefined : usbDeviceAbove(dirname(folder));
}

/** USB serial ports and UARTs that exist. From sysfs, as serialport's own list needs udevadm. */
export function listPorts(root = '/'): FoundPort[] {
  const links = expandGlob(join(root, 'dev/serial/by-path/*'));
  return expandGlob(join(root, 'sys/class/tty/tty{ACM,USB,S,AMA}*'))
    .filter((folder) => attribute(folder, 'type') !== '0')
    .map((folder) => {
      const device = join(root, 'dev', basename(folder));
      const usb = usbDeviceAbove(realDevice(join(folder, 'device')));
      const read = (...names: string[]) => names.map((name) => (usb && attribute(usb, name)) ?? '');
      return {
        device,
        stablePath: links.find((link) => realDevice(link) === device) ?? null,
        usbId: usb ? read('idVendor', 'idProduct').join(':') : null,
        description: usb
          ? read('manufacturer', 'product').join(' ').trim()
          : 'built-in serial port',
      };
    });
}

/** Leaves out each that is one of the `taken` or of the others, under whatever name. */
export function unclaimed(devices: string[], taken: string[] = []): string[] {
  const known = new Set(taken);
  const unseen = devices.filter((device) => !known.has(device));
  const claimed = new Set(unseen.length > 0 ? taken.map(realDevice) : []);
  return unseen.filter((device) => {
    const real = realDevice(device);
    return !claimed.has(real) && claimed.add(real);
  });
}
