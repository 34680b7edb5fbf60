/**
 * Checks and creates the UUCP-style `LCK..` files with which mgetty, pppd, minicom and others share
 * serial ports (FHS 5.9).
 */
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
import { listFolder } from '../devices.js';
import { describeProcess, isRunning, majorOf, minorOf } from '../processes.js';
import { helperPids } from './helper-process.js';

/**
 * A lock file with no PID counts as held for this long, because some programs create the file first
 * and write their PID afterwards.
 */
const NO_PID_GRACE_MS = 5000;
const MAX_PID = 2 ** 22;

/** Thrown when a port is in use. The message says what is using it, and what to do. */
export class PortBusy extends Failure {}

export interface Locks {
  /** The errno name, if the lock file for the device's real name could not be created. */
  failure: string | undefined;
  release(): void;
}

/** The lock files that this process has created and not yet released. */
const createdFiles = new Set<string>();

function remove(file: string): void {
  createdFiles.delete(file);
  try {
    rmSync(file);
  } catch {
    // The file is already gone, or belongs to another user in a folder with the sticky bit.
  }
}

/** Removes a lock file only if it still has our PID. Another program may have taken it over. */
function release(file: string): void {
  if (readLock(file)?.pid === process.pid) remove(file);
  createdFiles.delete(file);
}

/**
 * Releases in reverse order, so that the real name goes last. `hasOtherName` relies on an alias's
 * lock never existing without the lock for the real name.
 */
const releaseEach = (files: Iterable<string>) => [...files].reverse().forEach(release);
const releaseAll = () => releaseEach(createdFiles);

/**
 * Returns both lock names for a path. FHS uses the last path component. Other programs, such as
 * ser2net, use the path below /dev with `_` in place of `/`.
 */
const lockNames = (path: string): string[] =>
  [path.replace(/^\/dev\//, '').replaceAll('/', '_'), basename(path)].map((name) => `LCK..${name}`);

/** Parses a PID in text form, which a name may follow, or in the binary form of older programs. */
function parsePid(bytes: Buffer): number | undefined {
  const pid =
    bytes.length === 4 && bytes.includes(0)
      ? bytes[`readInt32${endianness()}`]()
      : Number(/^\s*(\d+)(?:[\s\0]|$)/.exec(bytes.toString('latin1'))?.[1]);
  return pid > 0 && pid <= MAX_PID ? pid : undefined;
}

interface Lock {
  pid?: number | undefined;
  /** A description of the process that holds the lock. Undefined if the lock is stale. */
  holder?: string | undefined;
  isForOtherDevice?: boolean;
}

function holderOf(file: string, pid: number | undefined, ageMs: number): string | undefined {
  if (pid === undefined) return Math.abs(ageMs) < NO_PID_GRACE_MS ? 'another program' : undefined;
  // After a container restarts, PIDs are reused, so a stale lock may have the PID of this process
  // or of one of its helpers.
  const alive =
    pid === process.pid ? createdFiles.has(file) : isRunning(pid) && !helperPids().includes(pid);
  return alive ? describeProcess(pid) : undefined;
}

const inodeOf = (path: string) => lstatSync(path, { throwIfNoEntry: false })?.ino;

/**
 * Whether a lock file is also hard-linked under a name that is not in `ownFiles`. `a/modem` and
 * `b/modem` have the same lock name, and such a link shows that the lock is for the other device.
 */
function hasOtherName(folder: string, inode: number, ownFiles: string[]): boolean {
  return listFolder(folder)
    .filter((name) => /^LCK\.\.[^.]/.test(name))
    .map((name) => join(folder, name))
    .some((other) => !ownFiles.includes(other) && inodeOf(other) === inode);
}

/**
 * Reads a lock file, or returns undefined if there is none. The folder is world-writable, so the
 * file may be a symlink, a pipe or huge. The first of `ownFiles` is named after the device's real
 * path, so it never belongs to another device.
 */
function readLock(file: string, ownFiles = [file]): Lock | undefined {
  let fd;
  try {
    fd = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const { mtimeMs, ino } = fstatSync(fd);
    const head = Buffer.alloc(64);
    const pid = parsePid(head.subarray(0, readSync(fd, head)));
    const holder = holderOf(file, pid, Date.now() - mtimeMs);
    const isForOtherDevice =
      ownFiles.indexOf(file) > 0 && hasOtherName(dirname(file), ino, ownFiles);
    // Ignore the lock if its owner has removed it meanwhile. The inode comparison is safe, because
    // no new file can reuse the inode while it is open here.
    return inodeOf(file) === ino ? { pid, holder, isForOtherDevice } : undefined;
  } catch (error) {
    const isPrivate = codeOf(error) === 'EACCES' && existsSync(file);
    return isPrivate ? { holder: "another user's program" } : undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

const lockFiles = (folder: string, paths: string[]): string[] =>
  [...new Set(paths.flatMap(lockNames))].map((name) => join(folder, name));

/**
 * Returns the `LCK.major.minor` file, which lockdev and ser2net also create for any device name.
 */
function numberedFiles(folder: string, real: string): string[] {
  const device = statSync(real, { throwIfNoEntry: false })?.rdev;
  if (!device) return [];
  const numbers = [majorOf(device), minorOf(device)].map((part) => String(part).padStart(3, '0'));
  return [join(folder, `LCK.${numbers.join('.')}`)];
}

function throwIfHeld(file: string, lock: Lock | undefined): void {
  if (!lock?.holder || lock.isForOtherDevice) return;
  throw new PortBusy(
    `the device is busy: ${lock.holder} has locked it (${file}); stop that program, or wait until it is done`,
  );
}

/** Throws `PortBusy` if a running program has locked the device. Changes no file. */
export function checkLocks(folder: string, real: string, aliases: string[]): void {
  const files = lockFiles(folder, [real, ...aliases]);
  for (const file of [...files, ...numberedFiles(folder, real)]) {
    throwIfHeld(file, readLock(file, files));
  }
}

function writeTempLock(file: string): void {
  remove(file);
  const fd = openSync(file, 'wx');
  try {
    // Override the umask: other users must be able to read the PID to see whether the lock is
    // stale.
    fchmodSync(fd, 0o644);
    writeSync(fd, `${String(process.pid).padStart(10)}\n`);
  } finally {
    closeSync(fd);
  }
}

/**
 * Locks a device under its real path and its aliases, or throws `PortBusy`. If lock files cannot be
 * created, the locks of other programs are still respected.
 */
export function lockDevice(folder: string, real: string, aliases: string[]): Locks {
  const files = lockFiles(folder, [real, ...aliases]);
  const tempFile = join(folder, `LTMP.${process.pid}`);
  const ours: string[] = [];
  const locks: Locks = { failure: undefined, release: () => releaseEach(ours.splice(0)) };

  /** Creates the lock as a hard link, which is atomic, so no program reads a half-written file. */
  function acquire(file: string, isAlias: boolean, mayRetry = true): void {
    const lock = readLock(file, files);
    if (lock?.holder) return throwIfHeld(file, lock);
    if (lock) remove(file);
    try {
      linkSync(tempFile, file);
      createdFiles.add(file);
      ours.push(file);
    } catch (error) {
      if (codeOf(error) === 'EEXIST' && mayRetry) return acquire(file, isAlias, false);
      if (!isAlias) locks.failure ??= codeOf(error);
    }
  }

  checkLocks(folder, real, aliases);
  if (!process.listeners('exit').includes(releaseAll)) process.on('exit', releaseAll);
  try {
    writeTempLock(tempFile);
  } catch (error) {
    locks.failure = codeOf(error);
    remove(tempFile);
  }
  try {
    files.forEach((file, index) => acquire(file, index > 0));
    return locks;
  } catch (error) {
    locks.release();
    throw error;
  } finally {
    remove(tempFile);
  }
}
