/**
 * Turns IP forwarding on, and off again. A write to `ip_forward` makes the kernel overwrite every
 * interface's `forwarding`, and `all/accept_redirects`, so those must be saved and restored too.
 */
import type { ServeHost } from './host.js';

const IP_FORWARD_PATH = '/proc/sys/net/ipv4/ip_forward';
const CONF_FOLDER = '/proc/sys/net/ipv4/conf';

/** Pairs of a path in `CONF_FOLDER` and its value. */
export type Sysctls = [path: string, value: string][];

export const forwardingIsOff = (host: ServeHost): boolean =>
  host.read(IP_FORWARD_PATH)?.trim() === '0';

const valueOf = (host: ServeHost, path: string) => host.read(`${CONF_FOLDER}/${path}`)?.trim();

/** Returns the settings that differ from those that turning forwarding off would leave. */
export function saveSysctls(host: ServeHost): Sysctls {
  const afterReset: Sysctls = [
    ...host.list(CONF_FOLDER).map((name): Sysctls[number] => [`${name}/forwarding`, '0']),
    ['all/accept_redirects', '1'],
  ];
  return afterReset.flatMap(([path, resetValue]): Sysctls => {
    const value = valueOf(host, path);
    return value === undefined || value === resetValue ? [] : [[path, value]];
  });
}

/** Returns the error if it fails. */
export const turnForwardingOn = (host: ServeHost): string | undefined =>
  host.write(IP_FORWARD_PATH, '1');

/** Returns a message for the user if a part of it fails. */
export function turnForwardingOff(host: ServeHost, saved: Sysctls): string | undefined {
  const error = host.write(IP_FORWARD_PATH, '0');
  if (error) return `IP forwarding is left on: ${error}`;
  // Skip an interface that no longer exists.
  const failed = saved.filter(
    ([path, value]) =>
      valueOf(host, path) !== undefined && host.write(`${CONF_FOLDER}/${path}`, value),
  );
  if (failed.length === 0) return undefined;
  const commands = failed.map(([path, value]) => `echo ${value} > ${CONF_FOLDER}/${path}`);
  return `some settings could not be restored; under systemd, use the unit of this release; for now, run as root: ${commands.join('; ')}`;
}
