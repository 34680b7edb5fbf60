/** The management endpoints of a running bridge or LNS: control socket, metrics and status page. */
import { emit, warn } from '../../core/context.js';
import { messageOf } from '../../core/errors.js';
import { formatAddress, type Address } from '../../core/network.js';
import { serveControl, type ControlClient } from '../../io/control-socket.js';
import { servePages, type Pages } from '../../io/http.js';
import { EventFeed } from '../../observe/event-feed.js';
import { jsonLine } from '../../observe/log-line.js';
import type { Values } from '../../settings/option.js';
import type { MANAGEMENT_OPTIONS } from '../../settings/shared-options.js';
import { handleControlRequest } from './control.js';
import type { Service } from './service.js';

/** Half of the socket's client limit, so that event followers cannot lock out commands. */
const MAX_FOLLOWERS = 16;

async function openMetrics(service: Service, listen: Address): Promise<string> {
  const { observers } = service;
  // Import on demand, to save start-up time and memory in runs that have no metrics.
  const { Metrics } = await import('../../observe/metrics.js');
  const metrics = new Metrics(observers.context.counters, () => service.status());
  const { registry } = metrics;
  const pages: Pages = new Map();
  pages.set('/metrics', async () => ({
    status: 200,
    type: registry.contentType,
    body: await registry.metrics(),
  }));
  pages.set('/healthz', () => {
    const problem = service.healthProblem();
    return { status: problem ? 503 : 200, body: `${problem ?? 'ok'}\n` };
  });
  observers.add((event) => metrics.onEvent(event));
  const server = await servePages(listen, pages);
  observers.cleanup.defer(() => server.close());
  return formatAddress(server.address);
}

async function openControl(service: Service, path?: string): Promise<string> {
  const { observers } = service;
  const followers = new Set<ControlClient>();
  const server = await serveControl(path, service.status().role, (request, client) => {
    const response = handleControlRequest(service, request);
    if (!('following' in response)) return client.end(jsonLine(response));
    if (followers.size >= MAX_FOLLOWERS) {
      const error = `${MAX_FOLLOWERS} programs follow the events already; stop one of them`;
      return client.end(jsonLine({ error }));
    }
    client.send(jsonLine(response));
    const feed = new EventFeed(observers.context.clock, (line) => client.send(line));
    const unfollow = observers.follow((event) => feed.onEvent(event), response.following.trace);
    followers.add(client);
    client.keepOpen({
      onDrain: () => feed.onCaughtUp(),
      onClose: () => followers.delete(client) && unfollow(),
    });
  });
  observers.cleanup.defer(() => server.close());
  return server.path;
}

/**
 * Opens the configured endpoints, and emits a `listening` event for each of them and for `l2tp`.
 */
export async function openManagementEndpoints(
  service: Service,
  values: Values<typeof MANAGEMENT_OPTIONS>,
  l2tp: Address | undefined,
): Promise<void> {
  const { context } = service.observers;
  const metrics = values.metrics && (await openMetrics(service, values.metrics));
  const web =
    values.web && (await (await import('./web.js')).openWeb(service, values.web, values.webHost));
  let control, problem;
  try {
    const path = values.control === 'auto' ? undefined : values.control;
    if (path !== 'off') control = await openControl(service, path);
  } catch (error) {
    // A failure of the default socket is only a warning, so that calls are still carried.
    if (values.control !== 'auto') throw error;
    problem = messageOf(error);
  }
  for (const [name, address] of [
    ['l2tp', l2tp && formatAddress(l2tp)],
    ['control', control],
    ['metrics', metrics],
    ['web', web],
  ] as const) {
    if (address) emit(context, null, { event: 'listening', service: name, address });
  }
  if (problem) warn(context, null, 'control', `running without a control socket: ${problem}`);
}
