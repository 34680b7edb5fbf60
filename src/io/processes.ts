/** What /proc tells of other programs, and of the devices that they hold. */
import { readdirSync, readFileSync, readlinkSync, type Stats } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf } from '../core/errors.js';
import { printable } from '../core/text.js';

/** A process may end at any moment, and another user's shows little. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

const read = (pid: number, file: string): string =>
  ifVisible(() => readFileSync(`/proc/${pid}/${file}`, 'utf8')) ?? '';

function statusOf(pid: number) {
  const [state, parent, , , terminal] = read(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ');
  return { state, parent: Number(parent), terminal: Number(terminal) };
}

/** Threads take their IDs from the same numbers, and take signals, but are no processes. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return false;
  }
  const leader = /^Tgid:\s*(\d+)/m.exec(read(pid, 'status'))?.[1] ?? pid;
  return Number(leader) === pid && statusOf(pid).state !== 'Z';
}

export function describeProcess(pid: number): string {
  const name = read(pid, 'comm').trim();
  const script = name === 'node' && /([^/\0]+?)(?:\.[cm]?js)?$/.exec(commandOf(pid)[1] ?? '')?.[1];
  return `${printable(script || name || 'a program')} (pid ${pid})`;
}

const commandOf = (pid: number): string[] => read(pid, 'cmdline').split('\0');

/** Hundreds of lines may ask at once. They share one look. */
export function shared<T>(look: () => Promise<T>): () => Promise<T> {
  let current: Promise<T> | undefined;
  return () => (current ??= look().finally(() => (current = undefined)));
}

export const majorOf = (device: number): number => (device >>> 8) & 0xfff;
export const minorOf = (device: number): number => (device & 0xff) | ((device >>> 12) & 0xfff00);

const readKernelLocks = shared(() => readFile('/proc/locks', 'latin1').catch(() => ''));

/** Who has a `flock` on the file. Asking the file itself would take an open, which raises DTR. */
export async function flockHolder({ dev, ino }: Stats): Promise<string | undefined> {
  const hex = (number: number) => number.toString(16).padStart(2, '0');
  const row = `^\\d+: FLOCK +\\w+ +\\w+ +(\\d+) ${hex(majorOf(dev))}:${hex(minorOf(dev))}:${ino} `;
  const pid = Number(new RegExp(row, 'm').exec(await readKernelLocks())?.[1]);
  return pid && pid !== process.pid ? describeProcess(pid) : undefined;
}

/** A pseudo-terminal's master is shown as the terminal that it serves. */
function openDevices(pid: number): { held: string[]; served: string[] } | undefined {
  const fds = ifVisible(() => readdirSync(`/proc/${pid}/fd`));
  if (!fds) return undefined;
  const held = fds.map((fd) => ifVisible(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '');
  const served = fds
    .filter((_, index) => held[index]?.endsWith('/ptmx'))
    .map((fd) => `/dev/pts/${/tty-index:\s*(\d+)/.exec(read(pid, `fdinfo/${fd}`))?.[1] ?? ''}`);
  return { held, served };
}

const ancestorsOf = (pid: number): number[] =>
  pid > 0 ? [pid, ...ancestorsOf(statusOf(pid).parent)] : [];

/** Of another user's process, only the command line and the controlling terminal can be seen. */
const surveyProcesses = shared(async () => {
  const family = ancestorsOf(process.pid);
  const found = [];
  for (const pid of (ifVisible(() => readdirSync('/proc')) ?? []).map(Number)) {
    if (!pid || pid === process.pid) continue;
    // Calls go on meanwhile.
    await nextTurn();
    const devices = openDevices(pid);
    // `sudo holdline probe DEVICE` names the device too.
    const hints = !devices && !family.includes(pid);
    const [words, terminal] = hints ? [commandOf(pid), statusOf(pid).terminal] : [[], 0];
    found.push({ pid, devices, words, terminal });
  }
  return found;
});

export interface DeviceNames {
  real: string;
  /** What a command line might call it. */
  names: string[];
  number: number;
}

/** The programs that have a terminal open, but for this one and those in `except`. */
export async function usersOf(device: DeviceNames, except: number[]): Promise<string[]> {
  const { real, names, number } = device;
  return (await surveyProcesses()).flatMap(({ pid, devices, words, terminal }) => {
    if (except.includes(pid) || devices?.served.includes(real)) return [];
    if (devices?.held.includes(real) || terminal === number) return [describeProcess(pid)];
    // After `--link` comes the pseudo-terminal that an emulator serves.
    const isNamed = words.some((word, at) => names.includes(word) && words[at - 1] !== '--link');
    return isNamed ? [`probably ${describeProcess(pid)}`] : [];
  });
}
