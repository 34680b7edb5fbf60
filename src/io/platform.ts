/** Detects the operating system, and whether holdline runs in a container. */
import { existsSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';

const SYSTEM_NAMES: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'macOS',
  win32: 'Windows',
  freebsd: 'FreeBSD',
};
/** The marker files that Docker, Podman and systemd (in any container) create. */
const CONTAINER_MARKS = ['.dockerenv', 'run/.containerenv', 'run/systemd/container'];
/** The initial PID namespace, which always has this inode number. */
const FIRST_NAMESPACE = 'pid:[4026531836]';

/** The name of the operating system, or undefined on Linux. */
export const otherSystem: string | undefined =
  process.platform === 'linux' ? undefined : (SYSTEM_NAMES[process.platform] ?? process.platform);

export const isContainer = (root = '/'): boolean =>
  CONTAINER_MARKS.some((mark) => existsSync(join(root, mark)));

/**
 * Whether this process is in the initial PID namespace. In any other, /proc omits the processes of
 * the host and of other containers, and their locks.
 */
export function seesAllProcesses(): boolean {
  try {
    return readlinkSync('/proc/self/ns/pid') === FIRST_NAMESPACE;
  } catch {
    return false;
  }
}
