/**
 * A container is not shown the `flock` of a program outside it, so it has to try for the lock.
 * serialport does that too, but only after it has changed the port's settings.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';

/** How flock(1) says that the lock is taken. */
const CONFLICT = 1;

/** This opens the device, and so may wait for it. Without the program `flock`, it cannot tell. */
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
