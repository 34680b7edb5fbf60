/** Serves the status page from a worker thread, so that HTTP requests never delay a call. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Failure } from '../../core/errors.js';
import type { Address } from '../../core/network.js';
import type { Access } from './access.js';
import type { FromThread, WebThreadOptions, ToThread } from './thread.js';

/**
 * A small heap forces garbage collection during a flood of requests, so that the thread does not
 * use up a small machine's memory.
 */
const HEAP_LIMITS = { maxOldGenerationSizeMb: 64, maxYoungGenerationSizeMb: 8 };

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
  options: WebThreadOptions,
  state: () => string,
  onError: (error: Error) => void,
): Promise<WebServer> {
  const thread = new Worker(new URL('thread.js', import.meta.url), {
    workerData: options,
    execArgv: [],
    resourceLimits: HEAP_LIMITS,
  });
  const post = (message: ToThread) => thread.postMessage(message);
  const [first] = (await once(thread, 'message')) as [Exclude<FromThread, 'state'>];
  if ('failure' in first) {
    await thread.terminate();
    throw new Failure(first.failure, { code: 'listen' });
  }
  thread.on('message', () => post({ state: state() })).on('error', onError);
  return {
    address: first.address,
    setAccess: (access) => post({ access }),
    close: () => thread.terminate(),
  };
}
