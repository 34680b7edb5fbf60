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
import { Failure } from '../core/errors.js';
import { explain } from './system.js';

// Not blocking, or a named pipe whose reader has left would stop every call.
const FLAGS = constants.O_RDWR | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;

const COPY_BYTES = 1024 * 1024;

interface Options {
  mustBeNew?: boolean;
  /** Called when a write works again after one that failed. */
  onMended?: () => void;
}

/** A file, private to the user, that grows by whole records. A failed write never throws. */
export class AppendFile {
  private fd: number | undefined;
  private failing = false;

  constructor(
    readonly path: string,
    private readonly onProblem: (message: string) => void,
    private readonly options: Options = {},
  ) {
    try {
      this.fd = openSync(path, FLAGS | (options.mustBeNew ? constants.O_EXCL : 0), 0o600);
    } catch (error) {
      throw new Failure(`cannot write ${path}: ${explain(error)}`, { code: 'file', cause: error });
    }
  }

  get size(): number {
    return this.fd === undefined ? 0 : fstatSync(this.fd).size;
  }

  /** False for a pipe or a device, whose size says nothing. */
  get isRegular(): boolean {
    return this.fd !== undefined && fstatSync(this.fd).isFile();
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
    } catch (error) {
      if (written > 0) this.takeBack(fd, written);
      this.fail('write', error);
      return false;
    }
    if (this.failing) this.options.onMended?.();
    this.failing = false;
    return true;
  }

  /** By way of a copy, so that a failure or a crash leaves the file as it was. */
  prepend(head: Buffer): void {
    let copy: { path: string; fd: number } | undefined;
    try {
      const real = realpathSync(this.path);
      const path = `${real}.${randomUUID()}`;
      copy = { path, fd: openSync(path, FLAGS | constants.O_EXCL, 0o600) };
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
      this.fail('mend', error);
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
      this.fail('reopen', error);
    }
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private fail(verb: string, error: unknown): void {
    this.failing = true;
    this.onProblem(`cannot ${verb} ${this.path}: ${explain(error)}`);
  }

  private takeBack(fd: number, length: number): void {
    try {
      ftruncateSync(fd, this.size - length);
    } catch {
      // A pipe or a device. Its reader has to cope with the torn record.
    }
  }
}
