/** A minimal HTTP server for a fixed set of read-only pages. */
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { Timer } from '../core/clock.js';
import { Failure } from '../core/errors.js';
import { formatAddress, type Address } from '../core/network.js';
import { explainSystemError, systemClock } from './system.js';

const MAX_CLIENTS = 64;
/** The time for a request, and the longest silence. Node's own limits miss some slow clients. */
const TIMEOUT_MS = 10_000;

export interface HttpResponse {
  status: number;
  type?: string | undefined;
  headers?: Record<string, string>;
  body: string | Buffer;
}

export interface HttpServerOptions {
  /** Headers for every response except a 500. */
  headers?: Record<string, string>;
  /** Returns an error response to reject the request, or undefined to allow it. */
  checkAccess?: (headers: IncomingHttpHeaders) => HttpResponse | undefined;
  /**
   * Whether a connection may carry further requests, each with its own time limit. If not, the time
   * limit is for the whole connection.
   */
  keepAlive?: boolean;
}

export type Pages = Map<string, () => HttpResponse | Promise<HttpResponse>>;

/** Listens on `listen`, and answers GET and HEAD requests for the paths in `pages`. */
export async function servePages(
  listen: Address,
  pages: Pages,
  options: HttpServerOptions = {},
): Promise<{ address: Address; close(): void }> {
  const handleRequest = async ({
    method = '',
    url = '',
    headers,
  }: IncomingMessage): Promise<HttpResponse> => {
    const refusal = options.checkAccess?.(headers);
    if (refusal) return refusal;
    const page = pages.get(url.split('?')[0] ?? '');
    if (!page) return { status: 404, body: `try ${[...pages.keys()].slice(0, 2).join(' or ')}\n` };
    return ['GET', 'HEAD'].includes(method) ? page() : { status: 405, body: 'use GET\n' };
  };
  const deadlines = new WeakMap<Socket, Timer>();
  const server = createServer((request, response) => {
    // Drop a client that pipelines requests. Browsers do not pipeline, and Node would queue the
    // responses without limit.
    if (!response.socket) return void request.socket.destroy();
    if (options.keepAlive) {
      const deadline = deadlines.get(request.socket);
      deadline?.stop();
      response.on('finish', () => request.socket.destroyed || deadline?.start(TIMEOUT_MS));
    } else {
      response.setHeader('connection', 'close');
    }
    handleRequest(request).then(
      ({ status, type = 'text/plain; charset=utf-8', headers, body }) =>
        response
          .writeHead(status, { ...options.headers, ...headers, 'content-type': type })
          .end(body),
      () => response.writeHead(500).end(),
    );
  }).setTimeout(TIMEOUT_MS);
  server.on('connection', (socket) => {
    const deadline = new Timer(systemClock, () => socket.destroy());
    deadline.start(TIMEOUT_MS);
    deadlines.set(socket, deadline);
    socket.on('close', () => deadline.stop());
  });
  server.maxConnections = MAX_CLIENTS;
  try {
    await once(server.listen(listen), 'listening');
  } catch (error) {
    throw new Failure(`cannot listen on ${formatAddress(listen)}: ${explainSystemError(error)}`, {
      code: 'listen',
    });
  }
  const { address, port } = server.on('error', () => undefined).address() as AddressInfo;
  const close = () => {
    // Do not chain these calls: `close` returns undefined in early releases of Node 20.
    server.close();
    server.closeAllConnections();
  };
  return { address: { host: address, port }, close };
}
