/** Serves the status page from a worker thread, so that HTTP requests never delay a call. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Failure } from '../../core/errors.js';
import type { Address } from '../../core/network.js';
import type { Access } from './access.js';
import type { FromThread, Start, ToThread } from './thread.js';

/**
 * A small heap forces garbage collection during a flood of requests, so that the thread does not
 * use up a small machine's memory.
 */
const HEAP = { maxOldGenerationSizeMb: 64, maxYoungGenerationSizeMb: 8 };

export interface WebServer {
  address: Address;
  setAccess(access: Access): void;
  close(): Promise<unknown>;
}

/**
 * Starts the thread. `getState` returns the page's state as JSON. `onError` is called if the thread
 * crashes.
 */
export async function serveWeb(
  start: Start,
  state: () => string,
  failed: (error: Error) => void,
): Promise<WebServer> {
  const thread = new Worker(new URL('thread.js', import.meta.url), {
    workerData: start,
    execArgv: [],
    resourceLimits: HEAP,
  });
  const tell = (message: ToThread) => thread.postMessage(message);
  const [first] = (await once(thread, 'message')) as [Exclude<FromThread, 'state'>];
  if ('failure' in first) {
    await thread.terminate();
    throw new Failure(first.failure, { code: 'listen' });
  }
  thread.on('message', () => tell({ state: state() })).on('error', failed);
  return {
    address: first.address,
    setAccess: (access) => tell({ access }),
    close: () => thread.terminate(),
  };
}
