/** Reads /proc to identify other processes, and the devices that they have open or locked. */
import { readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf } from '../core/errors.js';
import { printable } from '../core/text.js';

/**
 * Returns undefined if `action` throws. A read of /proc can fail because the process has just
 * exited or belongs to another user.
 */
function tryOrUndefined<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

const readProcFile = (pid: number, file: string): string =>
  tryOrUndefined(() => readFileSync(`/proc/${pid}/${file}`, 'utf8')) ?? '';

function statusOf(pid: number) {
  const [state, parent, , , terminal] = readProcFile(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ');
  return { state, parent: Number(parent), terminal: Number(terminal) };
}

/**
 * Whether `pid` is a live process. Zombies and threads do not count: a thread's ID comes from the
 * same range as process IDs, and `kill` accepts it too.
 */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return false;
  }
  const leader = /^Tgid:\s*(\d+)/m.exec(readProcFile(pid, 'status'))?.[1] ?? pid;
  return Number(leader) === pid && statusOf(pid).state !== 'Z';
}

export function describeProcess(pid: number): string {
  const name = readProcFile(pid, 'comm').trim();
  const script = name === 'node' && /([^/\0]+?)(?:\.[cm]?js)?$/.exec(commandOf(pid)[1] ?? '')?.[1];
  return `${printable(script || name || 'a program')} (pid ${pid})`;
}

const commandOf = (pid: number): string[] => readProcFile(pid, 'cmdline').split('\0');

/**
 * Wraps `action` so that concurrent calls share one run and its result. Hundreds of lines may need
 * the same scan at once.
 */
export function singleFlight<T>(action: () => Promise<T>): () => Promise<T> {
  let current: Promise<T> | undefined;
  return () => (current ??= action().finally(() => (current = undefined)));
}

export const majorOf = (device: number): number => (device >>> 8) & 0xfff;
export const minorOf = (device: number): number => (device & 0xff) | ((device >>> 12) & 0xfff00);

const readKernelLocks = singleFlight(() => readFile('/proc/locks', 'latin1').catch(() => ''));

/**
 * Describes the other process that holds a `flock` on the file, if any. Reads /proc/locks, because
 * testing the lock directly would open the device and so raise DTR.
 */
export async function flockHolder({ dev, ino }: Stats): Promise<string | undefined> {
  const hex = (number: number) => number.toString(16).padStart(2, '0');
  const row = `^\\d+: FLOCK +\\w+ +\\w+ +(\\d+) ${hex(majorOf(dev))}:${hex(minorOf(dev))}:${ino} `;
  const pid = Number(new RegExp(row, 'm').exec(await readKernelLocks())?.[1]);
  return pid && pid !== process.pid ? describeProcess(pid) : undefined;
}

/**
 * Lists the paths that a process has open (`openPaths`), and the pseudo-terminals whose master side
 * it holds (`masterOf`). Returns undefined if its descriptors cannot be read.
 */
function openDevices(pid: number): { openPaths: string[]; masterOf: string[] } | undefined {
  const fds = tryOrUndefined(() => readdirSync(`/proc/${pid}/fd`));
  if (!fds) return undefined;
  const openPaths = fds.map(
    (fd) => tryOrUndefined(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '',
  );
  const masterOf = fds
    .filter((_, index) => openPaths[index]?.endsWith('/ptmx'))
    .map(
      (fd) => `/dev/pts/${/tty-index:\s*(\d+)/.exec(readProcFile(pid, `fdinfo/${fd}`))?.[1] ?? ''}`,
    );
  return { openPaths, masterOf };
}

const ancestorsOf = (pid: number): number[] =>
  pid > 0 ? [pid, ...ancestorsOf(statusOf(pid).parent)] : [];

/**
 * Lists the open files of all other processes. For another user's process, only the command line
 * and the controlling terminal can be read, so those are listed instead.
 */
const scanProcesses = singleFlight(async () => {
  const ancestors = ancestorsOf(process.pid);
  const found = [];
  for (const pid of (tryOrUndefined(() => readdirSync('/proc')) ?? []).map(Number)) {
    if (!pid || pid === process.pid) continue;
    // Yield to the event loop, so that the scan does not delay calls.
    await nextTurn();
    const devices = openDevices(pid);
    // Skip the command lines of our ancestors: `sudo holdline probe DEVICE` names the device too.
    const needsFallback = !devices && !ancestors.includes(pid);
    const [argv, terminal] = needsFallback ? [commandOf(pid), statusOf(pid).terminal] : [[], 0];
    found.push({ pid, devices, argv, terminal });
  }
  return found;
});

export interface DeviceNames {
  real: string;
  /** The names under which the device might appear on a command line. */
  names: string[];
  number: number;
}

/** Describes the processes that have a terminal device open, except this one and `except`. */
export async function findDeviceUsers(device: DeviceNames, except: number[]): Promise<string[]> {
  const { real, names, number } = device;
  return (await scanProcesses()).flatMap(({ pid, devices, argv, terminal }) => {
    if (except.includes(pid) || devices?.masterOf.includes(real)) return [];
    if (devices?.openPaths.includes(real) || terminal === number) return [describeProcess(pid)];
    // Ignore the argument of `--link`: it names the pseudo-terminal that an emulator provides.
    const isNamed = argv.some((word, at) => names.includes(word) && argv[at - 1] !== '--link');
    return isNamed ? [`probably ${describeProcess(pid)}`] : [];
  });
}
