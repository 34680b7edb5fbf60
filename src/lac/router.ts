import type { Cancel } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { TunnelStatus } from '../core/status.js';
import type { Route } from './routes.js';
import { isSameTunnel, servesLine, type UpstreamSettings } from './upstream-settings.js';
import { Upstream, type UpstreamOptions } from './upstream.js';

/**
 * Owns the LNS peers: the configured ones, and those that a reload removed but that calls still
 * use. It makes the routes from which each call selects its LNS.
 */
export class Router {
  configured: readonly Upstream[] = [];
  private leaving: Upstream[] = [];
  private readonly watchers = new Set<() => void>();
  private serialNumber: number;

  constructor(
    private readonly context: Context,
    private readonly options: Omit<UpstreamOptions, 'onChange'>,
  ) {
    // Start from the time of day, so that Call Serial Numbers keep rising across restarts.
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

  /**
   * Replaces the configured LNSs. Returns the new peers, which the caller must start. The old peers
   * stay active until `retire`.
   */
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

  /**
   * Retires each peer that is neither configured nor in `kept`. Its tunnel closes after its calls.
   */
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

  /** Calls `watcher` whenever a tunnel comes up or an LNS goes down. */
  watch(watcher: () => void): Cancel {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  private notify(): void {
    for (const watcher of this.watchers) watcher();
  }
}
