import type { Cancel } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { TunnelStatus } from '../core/status.js';
import { serialNumbers } from '../l2tp/ids.js';
import type { Route } from './routes.js';
import { isSameTunnel, servesLine, type LnsPeerSettings } from './lns-peer-settings.js';
import { LnsPeer, type LnsPeerOptions } from './lns-peer.js';

/**
 * Owns the LNS peers: the configured ones, and those that a reload removed but that calls still
 * use. It makes the routes from which each call selects its LNS.
 */
export class LnsSelector {
  configured: readonly LnsPeer[] = [];
  readonly nextSerialNumber: () => number;
  private unconfigured: LnsPeer[] = [];
  private readonly watchers = new Set<() => void>();

  constructor(
    private readonly context: Context,
    private readonly options: Omit<LnsPeerOptions, 'onChange'>,
  ) {
    this.nextSerialNumber = serialNumbers(context.clock.date(), 'lac');
  }

  get peers(): LnsPeer[] {
    return [...this.configured, ...this.unconfigured.filter(({ isFinished }) => !isFinished)];
  }

  status(): TunnelStatus[] {
    return this.peers.map((peer) => ({
      ...peer.status(),
      ...(!this.configured.includes(peer) && { draining: true }),
    }));
  }

  /**
   * Replaces the configured LNSs. Returns the new peers, which the caller must start. The old peers
   * stay active until `retire`.
   */
  setLns(list: readonly LnsPeerSettings[]): LnsPeer[] {
    const before = this.peers;
    const options = { ...this.options, onChange: () => this.notify() };
    this.configured = list.map((lns) => {
      const kept = before.find((old) => old.isActive && isSameTunnel(old.lns, lns));
      return kept ? Object.assign(kept, { lns }) : new LnsPeer(this.context, lns, options);
    });
    this.unconfigured = before.filter((old) => !this.configured.includes(old));
    return this.configured.filter((peer) => !before.includes(peer));
  }

  /**
   * Retires each peer that is neither configured nor in `kept`. Its tunnel closes after its calls.
   */
  retire(kept: readonly Route[]): void {
    for (const old of this.unconfigured) {
      if (!old.isActive || kept.some(({ peer }) => peer === old)) continue;
      const isReplaced = this.configured.some(({ lns }) => lns.name === old.lns.name);
      old.retire(isReplaced ? 'replaced' : 'removed');
    }
  }

  routesTo(names: readonly string[]): Route[] {
    return this.configured
      .filter(({ lns }) => servesLine(lns, names))
      .map((peer) => ({ peer, lns: peer.lns }));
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
