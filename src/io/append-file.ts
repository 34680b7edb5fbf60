import {
  closeSync,
  constants,
  fdatasync,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  writeSync,
} from 'node:fs';
import { Failure } from '../core/errors.js';
import { explain } from './system.js';

// Not blocking, or a named pipe whose reader has left would stop every call.
const FLAGS = constants.O_RDWR | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;

/** A file, private to the user, that grows by whole records. A failed write never throws. */
export class AppendFile {
  private fd: number | undefined;

  constructor(
    readonly path: string,
    private readonly onProblem: (message: string) => void,
    { mustBeNew = false } = {},
  ) {
    try {
      this.fd = openSync(path, FLAGS | (mustBeNew ? constants.O_EXCL : 0), 0o600);
    } catch (error) {
      throw new Failure(`cannot write ${path}: ${explain(error)}`, { cause: error });
    }
  }

  get size(): number {
    return this.fd === undefined ? 0 : fstatSync(this.fd).size;
  }

  read(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(
      0,
      this.fd === undefined ? 0 : readSync(this.fd, bytes, 0, length, position),
    );
  }

  /** Returns whether all of it was written. A part is taken back where that is possible. */
  write(record: Buffer | string): boolean {
    const { fd } = this;
    if (fd === undefined) return false;
    const bytes = typeof record === 'string' ? Buffer.from(record) : record;
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(fd, bytes, written);
      return true;
    } catch (error) {
      this.onProblem(`cannot write ${this.path}: ${explain(error)}`);
      if (written > 0) this.takeBack(fd, written);
      return false;
    }
  }

  /** Off the main thread: a slow disk must not delay frames. */
  sync(): void {
    if (this.fd !== undefined) fdatasync(this.fd, () => undefined);
  }

  /** For log rotation. If the path cannot be opened, the old file stays in use. */
  reopen(): void {
    try {
      const fd = openSync(this.path, FLAGS, 0o600);
      this.close();
      this.fd = fd;
    } catch (error) {
      this.onProblem(`cannot reopen ${this.path}: ${explain(error)}`);
    }
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private takeBack(fd: number, length: number): void {
    try {
      ftruncateSync(fd, this.size - length);
    } catch {
      // A pipe or a device. Its reader has to cope with the torn record.
    }
  }
}
