/**
 * The worker thread that `server.ts` starts. It runs the status page's HTTP server, and requests
 * the page's state from the main thread.
 */
import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { extname } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../core/errors.js';
import type { Address } from '../../core/network.js';
import { servePages, type Pages } from '../http.js';
import { accessErrorResponse, type Access } from './access.js';

export interface WebThreadOptions {
  listen: Address;
  access: Access;
}
export type ToThread = { state: string } | { access: Access };
export type FromThread = { address: Address } | { failure: string } | 'state';

/** How long the state is cached. This limits the main thread's work for any number of clients. */
const STATE_CACHE_MS = 500;
const NICENESS = 10;

/** Each file's URL is its path under `src`, so that the scripts' relative imports resolve. */
// prettier-ignore
const FILES = [
  'page/page.css', 'page/icon.svg', 'page/main.js', 'page/view.js', 'page/plot.js', 'page/dom.js',
  'core/events.js', 'core/text.js',
];
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

const { listen, access: accessAtStart } = workerData as WebThreadOptions;
let access = accessAtStart;
let cachedState: { body: Promise<Buffer>; until: number } | undefined;
let resolveState: ((state: string) => void) | undefined;

const post = (message: FromThread) => parentPort?.postMessage(message);

function currentState(): Promise<Buffer> {
  if (cachedState && performance.now() < cachedState.until) return cachedState.body;
  const request = {
    until: Infinity,
    body: new Promise<string>((resolve) => (resolveState = resolve)).then((state) => {
      request.until = performance.now() + STATE_CACHE_MS;
      return Buffer.from(state);
    }),
  };
  post('state');
  return (cachedState = request).body;
}

/** Returns the handler for a static file. Reads the file now, because an upgrade may replace it. */
function staticFileHandler(path: string) {
  const body = readFileSync(new URL(`../../${path}`, import.meta.url));
  return () => ({ status: 200, type: TYPES[extname(path)], body });
}

parentPort?.on('message', (message: ToThread) => {
  if ('state' in message) resolveState?.(message.state);
  else access = message.access;
});

try {
  // Lower the priority only on Linux, where the nice value applies to this thread alone.
  if (process.platform === 'linux') setPriority(NICENESS);
} catch {
  // The process already has a higher nice value, and may not reduce it.
}

const pages: Pages = new Map();
pages.set('/', staticFileHandler('page/index.html'));
pages.set('/state.json', async () => ({
  status: 200,
  type: 'application/json',
  body: await currentState(),
}));
for (const path of FILES) pages.set(`/${path}`, staticFileHandler(path));

await servePages(listen, pages, {
  headers: HEADERS,
  keepAlive: true,
  checkAccess: (headers) => accessErrorResponse(headers, access),
}).then(
  ({ address }) => post({ address }),
  (error: unknown) => post({ failure: messageOf(error) }),
);
