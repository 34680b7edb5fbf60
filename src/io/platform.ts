/** Detects the operating system, and whether holdline runs in a container. */
import { existsSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';

const SYSTEM_NAMES: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'macOS',
  win32: 'Windows',
  freebsd: 'FreeBSD',
};
/** The marker files that Docker, Podman and systemd (in any container) create. */
const CONTAINER_MARKER_FILES = ['.dockerenv', 'run/.containerenv', 'run/systemd/container'];
/** The initial PID namespace, which always has this inode number. */
const INITIAL_PID_NAMESPACE = 'pid:[4026531836]';

/** The name of the operating system, or undefined on Linux. */
export const nonLinuxSystemName: string | undefined =
  process.platform === 'linux' ? undefined : (SYSTEM_NAMES[process.platform] ?? process.platform);

export const isContainer = (root = '/'): boolean =>
  CONTAINER_MARKER_FILES.some((file) => existsSync(join(root, file)));

/**
 * Whether this process is in the initial PID namespace. In any other, /proc omits the processes of
 * the host and of other containers, and their locks.
 */
export function isInInitialPidNamespace(): boolean {
  try {
    return readlinkSync('/proc/self/ns/pid') === INITIAL_PID_NAMESPACE;
  } catch {
    return false;
  }
}
