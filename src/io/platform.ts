/** What holdline is running on. */
import { existsSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';

const SYSTEM_NAMES: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'macOS',
  win32: 'Windows',
  freebsd: 'FreeBSD',
};
/** Docker's, Podman's, and that of systemd in any container. */
const CONTAINER_MARKS = ['.dockerenv', 'run/.containerenv', 'run/systemd/container'];
/** The kernel gives its first PID namespace this number. */
const FIRST_NAMESPACE = 'pid:[4026531836]';

/** The name of this system, unless it is Linux. */
export const otherSystem: string | undefined =
  process.platform === 'linux' ? undefined : (SYSTEM_NAMES[process.platform] ?? process.platform);

export const isContainer = (root = '/'): boolean =>
  CONTAINER_MARKS.some((mark) => existsSync(join(root, mark)));

/** Otherwise /proc leaves out the programs of the host and of other containers, and their locks. */
export function seesAllProcesses(): boolean {
  try {
    return readlinkSync('/proc/self/ns/pid') === FIRST_NAMESPACE;
  } catch {
    return false;
  }
}
