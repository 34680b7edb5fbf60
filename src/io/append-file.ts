import { randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fdatasync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import type { Cancel } from '../core/clock.js';
import { Failure } from '../core/errors.js';
import { explainSystemError } from './system.js';
import { writeWhenReady } from './write-when-ready.js';

// O_NONBLOCK is needed because a write to a full named pipe whose reader has exited would otherwise
// block the event loop, and with it every call.
const OPEN_FLAGS = constants.O_RDWR | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;

const COPY_BYTES = 1024 * 1024;
const PIPE_IS_FULL = Object.assign(new Error('EAGAIN'), { code: 'EAGAIN' });

interface AppendFileOptions {
  mustBeNew?: boolean;
  /** Called when a write succeeds after an error. */
  onRecovered?: () => void;
}

/**
 * An append-only file with mode 0600 that is written in whole records. A failed write is reported
 * to `onError` and never throws.
 */
export class AppendFile {
  private fd: number | undefined;
  private failing = false;
  /** Set while the end of a record waits for room in a pipe. It cancels that write. */
  private cancelRest: Cancel | undefined;

  constructor(
    readonly path: string,
    private readonly onError: (message: string) => void,
    private readonly options: AppendFileOptions = {},
  ) {
    try {
      this.fd = openSync(path, OPEN_FLAGS | (options.mustBeNew ? constants.O_EXCL : 0), 0o600);
    } catch (error) {
      throw new Failure(`cannot write ${path}: ${explainSystemError(error)}`, {
        code: 'file',
        cause: error,
      });
    }
  }

  get size(): number {
    return this.fd === undefined ? 0 : fstatSync(this.fd).size;
  }

  /** False for a pipe or a device, whose `size` is meaningless. */
  get isRegular(): boolean {
    return this.fd !== undefined && fstatSync(this.fd).isFile();
  }

  /** Whether a pipe has taken only the start of the last record so far. */
  get isMidRecord(): boolean {
    return this.cancelRest !== undefined;
  }

  read(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(
      0,
      this.fd === undefined ? 0 : readSync(this.fd, bytes, 0, length, position),
    );
  }

  /**
   * Returns whether the record was accepted. If only its start fits, that start is removed from a
   * regular file. A pipe cannot give it back, so there the rest is written as the reader makes room,
   * and other records are refused until then.
   */
  write(record: Buffer | string): boolean {
    const { fd } = this;
    if (fd === undefined) return false;
    const bytes = typeof record === 'string' ? Buffer.from(record) : record;
    let written = 0;
    try {
      if (this.isMidRecord) throw PIPE_IS_FULL;
      while (written < bytes.length) written += writeSync(fd, bytes, written);
    } catch (error) {
      if (written === 0 || this.isRegular) {
        if (written > 0) this.removePartialRecord(fd, written);
        this.reportError('write', error);
        return false;
      }
      const write = (rest: Buffer) => writeSync(fd, rest);
      this.cancelRest = writeWhenReady(write, bytes.subarray(written), () => this.stopRest());
    }
    if (this.failing) this.options.onRecovered?.();
    this.failing = false;
    return true;
  }

  /**
   * Inserts `head` at the start of the file. Writes a copy and renames it over the original, so
   * that a failure or a crash leaves the original intact.
   */
  prepend(head: Buffer): void {
    let copy: { path: string; fd: number } | undefined;
    try {
      const real = realpathSync(this.path);
      const path = `${real}.${randomUUID()}`;
      copy = { path, fd: openSync(path, OPEN_FLAGS | constants.O_EXCL, 0o600) };
      writeFileSync(copy.fd, head);
      for (let at = 0; at < this.size; at += COPY_BYTES) {
        writeFileSync(copy.fd, this.read(at, COPY_BYTES));
      }
      fsyncSync(copy.fd);
      renameSync(path, real);
      this.close();
      this.fd = copy.fd;
    } catch (error) {
      if (copy) {
        closeSync(copy.fd);
        rmSync(copy.path, { force: true });
      }
      this.reportError('repair', error);
    }
  }

  /** Flushes the file to disk on the thread pool, so that a slow disk does not delay frames. */
  sync(): void {
    if (this.fd !== undefined) fdatasync(this.fd, () => undefined);
  }

  /**
   * Reopens the path, for log rotation. The old file stays in use if that fails, or if it is a pipe
   * that still lacks the end of a record.
   */
  reopen(): void {
    if (this.isMidRecord) return;
    try {
      const fd = openSync(this.path, OPEN_FLAGS, 0o600);
      this.close();
      this.fd = fd;
    } catch (error) {
      this.reportError('reopen', error);
    }
  }

  close(): void {
    this.stopRest();
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private stopRest(): void {
    this.cancelRest?.();
    this.cancelRest = undefined;
  }

  private reportError(verb: string, error: unknown): void {
    this.failing = true;
    this.onError(`cannot ${verb} ${this.path}: ${explainSystemError(error)}`);
  }

  private removePartialRecord(fd: number, length: number): void {
    try {
      ftruncateSync(fd, this.size - length);
    } catch {
      // An append-only file cannot be truncated, so it keeps the partial record.
    }
  }
}
