import type { Cancel } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { TunnelStatus } from '../core/status.js';
import type { Route } from './routes.js';
import { isSameTunnel, servesLine, type UpstreamSettings } from './upstream-settings.js';
import { Upstream, type UpstreamOptions } from './upstream.js';

/** The LNSs: those that are configured, and those that were and are still needed. */
export class Router {
  configured: readonly Upstream[] = [];
  private leaving: Upstream[] = [];
  private readonly watchers = new Set<() => void>();
  private serialNumber: number;

  constructor(
    private readonly context: Context,
    private readonly options: Omit<UpstreamOptions, 'onChange'>,
  ) {
    // From the time of day, so that serial numbers keep rising across restarts.
    this.serialNumber = Math.floor(context.clock.date().getTime() / 1000);
  }

  get upstreams(): Upstream[] {
    return [...this.configured, ...this.leaving.filter(({ finished }) => !finished)];
  }

  status(): TunnelStatus[] {
    return this.upstreams.map((upstream) => ({
      ...upstream.status(),
      ...(!this.configured.includes(upstream) && { draining: true }),
    }));
  }

  /** Returns the new ones, which have yet to be started. The old ones go on until `retire`. */
  setLns(list: readonly UpstreamSettings[]): Upstream[] {
    const before = this.upstreams;
    const options = { ...this.options, onChange: () => this.notify() };
    this.configured = list.map((lns) => {
      const kept = before.find((old) => old.active && isSameTunnel(old.lns, lns));
      return kept ? Object.assign(kept, { lns }) : new Upstream(this.context, lns, options);
    });
    this.leaving = before.filter((old) => !this.configured.includes(old));
    return this.configured.filter((upstream) => !before.includes(upstream));
  }

  /** Each that is neither configured nor in `kept` closes its tunnel after its last call. */
  retire(kept: readonly Route[]): void {
    for (const old of this.leaving) {
      if (!old.active || kept.some(({ upstream }) => upstream === old)) continue;
      const hasHeir = this.configured.some(({ lns }) => lns.name === old.lns.name);
      old.retire(hasHeir ? 'replaced' : 'removed');
    }
  }

  routesTo(names: readonly string[]): Route[] {
    return this.configured
      .filter(({ lns }) => servesLine(lns, names))
      .map((upstream) => ({ upstream, lns: upstream.lns }));
  }

  nextSerialNumber(): number {
    return (this.serialNumber = (this.serialNumber + 1) >>> 0);
  }

  /** Calls `watcher` whenever a tunnel comes up or an LNS is lost. */
  watch(watcher: () => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  private notify(): void {
    for (const watcher of this.watchers) watcher();
  }
}
