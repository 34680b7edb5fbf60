/** Finds serial devices through globs and sysfs, and resolves the different names of a device. */
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { globSync } from 'glob';
import { minimatch } from 'minimatch';
import { formatDeviceUrl, isUrl, parseDeviceUrl } from './device-url.js';

export const isGlob = (pattern: string): boolean => !isUrl(pattern) && /[*?[{]/.test(pattern);

export const expandGlob = (pattern: string): string[] =>
  globSync(pattern).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));

/** Returns a device's canonical name: its real path or normalized URL, or else `path` itself. */
export function realDevice(path: string): string {
  try {
    return isUrl(path) ? formatDeviceUrl(parseDeviceUrl(path)) : realpathSync(path);
  } catch {
    return path;
  }
}

/**
 * Returns a predicate that checks whether `pattern`, a path or a glob, matches any of a device's
 * names.
 */
export function deviceMatcher(pattern: string): (names: string[]) => boolean {
  const real = realDevice(pattern);
  const matches = isGlob(pattern) ? minimatch.filter(pattern) : (name: string) => name === real;
  return (names) => names.includes(pattern) || names.some((name) => matches(name));
}

export interface FoundPort {
  device: string;
  /**
   * A path that stays the same when the modem is plugged in again. It is from /dev/serial/by-path
   * and not by-id, because Conexant USB modems can share a serial number.
   */
  stablePath: string | null;
  usbId: string | null;
  description: string;
}

export function readSystemFile(folder: string, name: string): string | undefined {
  try {
    return readFileSync(join(folder, name), 'utf8').trim();
  } catch {
    return undefined;
  }
}

export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The kernel module for each USB vendor ID of serial adapters. CDC ACM modems need no entry. */
const USB_MODULES: Record<string, string> = {
  '0403': 'ftdi_sio',
  '067b': 'pl2303',
  '10c4': 'cp210x',
  '1a86': 'ch341',
  '06e0': 'ti_usb_3410_5052',
};
const [COMMUNICATIONS, ABSTRACT_CONTROL, VENDOR_SPECIFIC] = ['02', '02', 'ff'];
/** RNDIS network adapters have the class and subclass of a modem, but this interface protocol. */
const NOT_AT_COMMANDS = 'ff';

/**
 * Lists the USB modems and serial adapters that have no kernel driver bound. Product names are not
 * read, because that read can block.
 */
export function driverlessModems(root = '/'): { usbId: string; module: string }[] {
  const bus = join(root, 'sys/bus/usb/devices');
  const found = listFolder(bus).flatMap((name) => {
    const [device = '', isInterface] = name.split(':');
    if (!isInterface || existsSync(join(bus, name, 'driver'))) return [];
    const [vendor = '', product = ''] = ['idVendor', 'idProduct'].map((id) =>
      readSystemFile(join(bus, device), id),
    );
    const [interfaceClass, subclass, protocol] = ['Class', 'SubClass', 'Protocol'].map((part) =>
      readSystemFile(join(bus, name), `bInterface${part}`),
    );
    const isModem =
      interfaceClass === COMMUNICATIONS &&
      subclass === ABSTRACT_CONTROL &&
      protocol !== NOT_AT_COMMANDS;
    const module = isModem ? 'cdc-acm' : interfaceClass === VENDOR_SPECIFIC && USB_MODULES[vendor];
    return module ? [[device, { usbId: `${vendor}:${product}`, module }] as const] : [];
  });
  return [...new Map(found).values()];
}

function findUsbParent(folder: string): string | undefined {
  if (readSystemFile(folder, 'idVendor') !== undefined) return folder;
  return dirname(folder) === folder ? undefined : findUsbParent(dirname(folder));
}

/**
 * Lists the USB serial ports and the UARTs that are present. Reads sysfs, because serialport's own
 * `list` needs udevadm.
 */
export function listPorts(root = '/'): FoundPort[] {
  const links = expandGlob(join(root, 'dev/serial/by-path/*'));
  return expandGlob(join(root, 'sys/class/tty/tty{ACM,USB,S,AMA}*'))
    .filter((folder) => readSystemFile(folder, 'type') !== '0')
    .map((folder) => {
      const device = join(root, 'dev', basename(folder));
      const usb = findUsbParent(realDevice(join(folder, 'device')));
      const read = (...names: string[]) =>
        names.map((name) => (usb && readSystemFile(usb, name)) ?? '');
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

/** Returns `devices` without duplicates and without those in `taken`, comparing canonical names. */
export function unclaimed(devices: string[], taken: string[] = []): string[] {
  const known = new Set(taken);
  const unseen = devices.filter((device) => !known.has(device));
  const claimed = new Set(unseen.length > 0 ? taken.map(realDevice) : []);
  return unseen.filter((device) => {
    const real = realDevice(device);
    return !claimed.has(real) && claimed.add(real);
  });
}
