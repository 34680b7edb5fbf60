import { writeSync } from 'node:fs';
import type { Cancel } from '../core/clock.js';
import { codeOf } from '../core/errors.js';

/** Node cannot wait for an arbitrary descriptor to become writable, so the write is retried. */
const RETRY_MS = 10;

/**
 * Writes all of `bytes` to a non-blocking descriptor, in as many attempts as its reader needs. The
 * first attempt is made at once, and `done` is always called later.
 */
export function writeWhenReady(fd: number, bytes: Buffer, done: (error?: Error) => void): Cancel {
  let written = 0;
  let timer: NodeJS.Timeout;
  const attempt = () => {
    try {
      while (written < bytes.length) written += writeSync(fd, bytes, written);
      timer = setTimeout(done);
    } catch (error) {
      const isFull = codeOf(error) === 'EAGAIN';
      timer = isFull ? setTimeout(attempt, RETRY_MS) : setTimeout(done, 0, error as Error);
    }
  };
  attempt();
  return () => clearTimeout(timer);
}
