import type { Cancel } from '../core/clock.js';
import { codeOf } from '../core/errors.js';

/** Node cannot wait for an arbitrary descriptor to become writable, so the write is retried. */
const RETRY_MS = 10;

/**
 * Writes all of `bytes`, in as many attempts as the reader needs. `write` is a non-blocking write that
 * returns how many bytes it wrote. The first attempt is made at once, and `done` is always called later.
 */
export function writeWhenReady(
  write: (bytes: Buffer) => number,
  bytes: Buffer,
  done: (error?: Error) => void,
): Cancel {
  let written = 0;
  let timer: NodeJS.Timeout;
  const attempt = () => {
    try {
      while (written < bytes.length) written += write(bytes.subarray(written));
      timer = setTimeout(done);
    } catch (error) {
      const isFull = codeOf(error) === 'EAGAIN';
      timer = isFull ? setTimeout(attempt, RETRY_MS) : setTimeout(done, 0, error as Error);
    }
  };
  attempt();
  return () => clearTimeout(timer);
}
