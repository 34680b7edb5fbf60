/** Creates pseudo-terminals by running socat. */
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { Failure, UsageError } from '../core/errors.js';
import type { StreamListener } from '../core/ports.js';
import { isInstalled, spawnStream, type ChildStream } from './child.js';
import { explainSystemError, waitUntil } from './system.js';

export const hasSocat = (): boolean => isInstalled('socat');

/**
 * Removes a dangling symlink at `link`, and throws if anything else is there, because socat would
 * replace it.
 */
function clearPath(link: string): void {
  if (existsSync(link)) {
    throw new UsageError(`${link} exists already; remove it, or choose another --link`);
  }
  try {
    if (lstatSync(link, { throwIfNoEntry: false })) rmSync(link);
  } catch (error) {
    throw new Failure(`cannot make ${link}: ${explainSystemError(error)}`, { code: 'device' });
  }
}

/**
 * Creates a pseudo-terminal with a symlink at `link`, and returns a stream for its master side.
 * socat exits when this process does.
 */
export async function createPty(link: string, listener: StreamListener): Promise<ChildStream> {
  if (!hasSocat()) {
    throw new Failure('socat is not installed; install it (sudo apt-get install socat)', {
      code: 'missing-program',
    });
  }
  const path = resolve(link);
  // Reject the characters that are special in socat addresses. They cannot be escaped reliably,
  // because socat's quoting differs between versions.
  if (/[,:!"'\\()[\]{}]/.test(path)) {
    throw new UsageError(`${path} has punctuation that socat cannot take; choose a plainer path`);
  }
  clearPath(link);

  const startUp = { finished: false, exited: false, firstError: '' };
  const stream = spawnStream(
    {
      argv: ['socat', '-t0', `PTY,link=${path},raw,echo=0`, 'STDIO'],
      onStderr: (text) => (startUp.firstError ||= text),
    },
    {
      ...listener,
      closed: (reason) => (startUp.finished ? listener.closed(reason) : (startUp.exited = true)),
    },
  );
  await waitUntil(() => startUp.exited || existsSync(path), 10_000);
  if (!existsSync(path)) {
    stream.close();
    const cause = startUp.firstError.split('\n')[0]?.split(': ').at(-1) ?? '';
    throw new Failure(
      `cannot make ${link}: ${cause}; choose a path in a folder that you can write to`,
      { code: 'device' },
    );
  }
  startUp.finished = true;
  return stream;
}
