/** Where a running bridge or LNS can be reached: its control socket and its metrics. */
import { emit, warn } from '../../core/context.js';
import { messageOf } from '../../core/errors.js';
import { formatAddress, type Address } from '../../core/network.js';
import { serveControl, type Client } from '../../io/control-socket.js';
import { servePages, type Pages } from '../../io/http.js';
import { EventFeed } from '../../observe/event-feed.js';
import { jsonLine } from '../../observe/log-line.js';
import type { Values } from '../../settings/option.js';
import type { OUTLET_OPTIONS } from '../../settings/shared-options.js';
import type { Defer } from './cleanup.js';
import { answerRequest, type Controls } from './control.js';
import type { Observers } from './observers.js';

/** Half of the socket's clients, so that they cannot keep commands out. */
const MAX_FOLLOWERS = 16;

export class Outlets {
  private followers = 0;

  constructor(
    private readonly controls: Controls,
    private readonly observers: Observers,
    private readonly defer: Defer,
  ) {}

  /** Opens those that are asked for, and says where they and `l2tp` listen. */
  async open(values: Values<typeof OUTLET_OPTIONS>, l2tp: Address | undefined): Promise<void> {
    const metrics = values.metrics && (await this.serveMetrics(values.metrics));
    const given = values.control === 'auto' ? undefined : values.control;
    const control = given === 'off' ? undefined : await this.openControl(given);
    const { context } = this.observers;
    for (const [service, address] of [
      ['l2tp', l2tp && formatAddress(l2tp)],
      ['control', control?.path],
      ['metrics', metrics],
    ] as const) {
      if (address) emit(context, null, { event: 'listening', service, address });
    }
    if (control?.problem) {
      warn(context, null, 'control', `running without a control socket: ${control.problem}`);
    }
  }

  private async serveMetrics(listen: Address): Promise<string> {
    const { controls, observers } = this;
    // Loaded only when wanted, to spare every other run its time and memory.
    const { healthProblem, Metrics } = await import('../../observe/metrics.js');
    const metrics = new Metrics(observers.context.counters, () => controls.status());
    const { registry } = metrics;
    const pages: Pages = new Map();
    pages.set('/metrics', async () => ({
      status: 200,
      type: registry.contentType,
      body: await registry.metrics(),
    }));
    pages.set('/healthz', () => {
      const problem = healthProblem(controls.status());
      return { status: problem ? 503 : 200, body: `${problem ?? 'ok'}\n` };
    });
    observers.add((event) => metrics.note(event));
    const server = await servePages(listen, pages);
    this.defer(() => server.close());
    return formatAddress(server.address);
  }

  /** Calls matter more than a socket that nobody asked for by name. */
  private async openControl(given?: string): Promise<{ path?: string; problem?: string }> {
    try {
      const { role } = this.controls.status();
      const server = await serveControl(given, role, (text, client) => this.answer(text, client));
      this.defer(() => server.close());
      return { path: server.path };
    } catch (error) {
      if (given !== undefined) throw error;
      return { problem: messageOf(error) };
    }
  }

  private answer(request: string, client: Client): void {
    const answer = answerRequest(this.controls, request);
    if (!('following' in answer)) return client.end(jsonLine(answer));
    if (this.followers >= MAX_FOLLOWERS) {
      const error = `${MAX_FOLLOWERS} programs follow the events already; stop one of them`;
      return client.end(jsonLine({ error }));
    }
    client.send(jsonLine(answer));
    const feed = new EventFeed(this.observers.context.clock, (line) => client.send(line));
    const unfollow = this.observers.follow((event) => feed.note(event), answer.following.trace);
    this.followers++;
    client.stay({
      caughtUp: () => feed.caughtUp(),
      gone: () => {
        this.followers--;
        unfollow();
      },
    });
  }
}
