/**
 * Detects a `flock` that is held outside this container. /proc/locks omits such a lock, so the only
 * test is to try to take it. serialport tries too, but only after it has changed the port's
 * settings.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';

/** The exit status of flock(1) when the lock is already held. */
const CONFLICT = 1;

/** Opens the device, and so may block. Returns false if flock(1) is not installed. */
export async function isLocked(path: string): Promise<boolean> {
  const device = await open(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY);
  try {
    const flock = spawn('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'ignore', device.fd] });
    const [status] = (await once(flock, 'exit').catch(() => [])) as unknown[];
    return status === CONFLICT;
  } finally {
    await device.close();
  }
}
