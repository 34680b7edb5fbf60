/** The `LCK..` files by which mgetty, pppd, minicom and others share serial ports (FHS 5.9). */
import {
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fstatSync,
  linkSync,
  lstatSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { endianness } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { codeOf, Failure } from '../../core/errors.js';
import { namesIn } from '../devices.js';
import { describeProcess, isRunning, majorOf, minorOf } from '../processes.js';
import { helperPids } from './helper-process.js';

/** Some programs make the file first, and then write their process ID. */
const UNFINISHED_MS = 5000;
const MAX_PID = 2 ** 22;

/** A port that another program has. The message says which, and what to do. */
export class PortBusy extends Failure {}

export interface Locks {
  /** Why none could be made, if so: an errno name. */
  failure: string | undefined;
  release(): void;
}

/** Each file that this process has made. */
const made = new Set<string>();

function remove(file: string): void {
  made.delete(file);
  try {
    rmSync(file);
  } catch {
    // It is gone, or is another user's in a sticky folder.
  }
}

/** A lock that was broken meanwhile may be another program's by now. */
function release(file: string): void {
  if (readLock(file)?.pid === process.pid) remove(file);
  made.delete(file);
}

/** The real name goes last, so that another name is never seen without its twin. */
const releaseEach = (files: Iterable<string>) => [...files].reverse().forEach(release);
const releaseAll = () => releaseEach(made);

/** FHS names a lock by the last part of the path. Others, such as ser2net, write `_` for `/`. */
const lockNames = (path: string): string[] =>
  [path.replace(/^\/dev\//, '').replaceAll('/', '_'), basename(path)].map((name) => `LCK..${name}`);

/** As text, perhaps with a name after it, or as the binary integer of older programs. */
function parsePid(bytes: Buffer): number | undefined {
  const pid =
    bytes.length === 4 && bytes.includes(0)
      ? bytes[`readInt32${endianness()}`]()
      : Number(/^\s*(\d+)(?:[\s\0]|$)/.exec(bytes.toString('latin1'))?.[1]);
  return pid > 0 && pid <= MAX_PID ? pid : undefined;
}

interface Lock {
  pid?: number | undefined;
  /** Who has it, in words. Undefined if it is stale. */
  holder?: string | undefined;
  isAnotherDevices?: boolean;
}

function holderOf(file: string, pid: number | undefined, ageMs: number): string | undefined {
  if (pid === undefined) return Math.abs(ageMs) < UNFINISHED_MS ? 'another program' : undefined;
  // A container that is started again gives out the same IDs again.
  const alive =
    pid === process.pid ? made.has(file) : isRunning(pid) && !helperPids().includes(pid);
  return alive ? describeProcess(pid) : undefined;
}

const inodeOf = (path: string) => lstatSync(path, { throwIfNoEntry: false })?.ino;

/** `a/modem` and `b/modem` share a lock's name. Its link under another device's name tells whose. */
function hasOtherName(folder: string, inode: number, ownFiles: string[]): boolean {
  return namesIn(folder)
    .filter((name) => /^LCK\.\.[^.]/.test(name))
    .map((name) => join(folder, name))
    .some((other) => !ownFiles.includes(other) && inodeOf(other) === inode);
}

/**
 * Anyone can write to the folder, so the file may be a link, a pipe or huge. The first of `ownFiles`
 * has the device's real name, and so is no other's.
 */
function readLock(file: string, ownFiles = [file]): Lock | undefined {
  let fd;
  try {
    fd = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const { mtimeMs, ino } = fstatSync(fd);
    const head = Buffer.alloc(64);
    const pid = parsePid(head.subarray(0, readSync(fd, head)));
    const holder = holderOf(file, pid, Date.now() - mtimeMs);
    const isAnotherDevices =
      ownFiles.indexOf(file) > 0 && hasOtherName(dirname(file), ino, ownFiles);
    // Its owner may have let go meanwhile. While it is open here, no new lock gets its inode.
    return inodeOf(file) === ino ? { pid, holder, isAnotherDevices } : undefined;
  } catch (error) {
    const isPrivate = codeOf(error) === 'EACCES' && existsSync(file);
    return isPrivate ? { holder: "another user's program" } : undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

const lockFiles = (folder: string, paths: string[]): string[] =>
  [...new Set(paths.flatMap(lockNames))].map((name) => join(folder, name));

/** lockdev and ser2net also lock a device by its numbers, whichever name they know it by. */
function numberedFiles(folder: string, real: string): string[] {
  const device = statSync(real, { throwIfNoEntry: false })?.rdev;
  if (!device) return [];
  const numbers = [majorOf(device), minorOf(device)].map((part) => String(part).padStart(3, '0'));
  return [join(folder, `LCK.${numbers.join('.')}`)];
}

function honour(file: string, lock: Lock | undefined): void {
  if (!lock?.holder || lock.isAnotherDevices) return;
  throw new PortBusy(
    `the device is busy: ${lock.holder} has locked it (${file}); stop that program, or wait until it is done`,
  );
}

/** Throws `PortBusy` if a running program has locked the device. It changes nothing. */
export function honourLocks(folder: string, real: string, aliases: string[]): void {
  const files = lockFiles(folder, [real, ...aliases]);
  for (const file of [...files, ...numberedFiles(folder, real)]) {
    honour(file, readLock(file, files));
  }
}

function writeDraft(file: string): void {
  remove(file);
  const fd = openSync(file, 'wx');
  try {
    // Whatever the umask, other users must be able to tell whether it is stale.
    fchmodSync(fd, 0o644);
    writeSync(fd, `${String(process.pid).padStart(10)}\n`);
  } finally {
    closeSync(fd);
  }
}

/**
 * Locks a device under its real path and its other names, or throws `PortBusy`. Where files cannot
 * be made, those of other programs are honoured all the same.
 */
export function lockDevice(folder: string, real: string, aliases: string[]): Locks {
  const files = lockFiles(folder, [real, ...aliases]);
  const draft = join(folder, `LTMP.${process.pid}`);
  const ours: string[] = [];
  const locks: Locks = { failure: undefined, release: () => releaseEach(ours.splice(0)) };

  /** A link is made whole or not at all, so no one reads a file that is half written. */
  function take(file: string, isAlias: boolean, mayRetry = true): void {
    const lock = readLock(file, files);
    if (lock?.holder) return honour(file, lock);
    if (lock) remove(file);
    try {
      linkSync(draft, file);
      made.add(file);
      ours.push(file);
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && mayRetry) return take(file, isAlias, false);
      if (!isAlias) locks.failure ??= codeOf(error);
    }
  }

  honourLocks(folder, real, aliases);
  if (!process.listeners('exit').includes(releaseAll)) process.on('exit', releaseAll);
  try {
    writeDraft(draft);
  } catch (error) {
    locks.failure = codeOf(error);
    remove(draft);
  }
  try {
    files.forEach((file, index) => take(file, index > 0));
    return locks;
  } catch (error) {
    locks.release();
    throw error;
  } finally {
    remove(draft);
  }
}
