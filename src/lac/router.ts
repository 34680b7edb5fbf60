import type { Cancel } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { Numbers } from '../modem/results.js';
import { isSameTunnel, type UpstreamSettings } from './upstream-settings.js';
import { matchesAny } from './number-pattern.js';
import { Upstream, type UpstreamOptions } from './upstream.js';

export interface RoutingSettings {
  /** The names of the LNSs that serve this line. Empty for all. */
  lnsNames: readonly string[];
  /** Patterns of the callers that this line does not answer. */
  ignoreCallers?: readonly string[] | undefined;
}

/** A number that the modem has yet to tell may turn out to match. */
const admits = (patterns: readonly string[] | undefined, number: string | null | undefined) =>
  !patterns?.length || number === undefined || matchesAny(patterns, number);

const namesNumbers = ({ lns }: Upstream) =>
  Boolean(lns.called?.length) || Boolean(lns.calling?.length);

const isStalled = ({ tunnel }: Upstream) => tunnel?.responsive === false;

const byMerit = (a: Upstream, b: Upstream): number =>
  Number(b.isUp) - Number(a.isUp) ||
  Number(isStalled(a)) - Number(isStalled(b)) ||
  a.lns.preference - b.lns.preference ||
  Number(namesNumbers(b)) - Number(namesNumbers(a)) ||
  a.sessions - b.sessions ||
  a.lastAskedAt - b.lastAskedAt;

export const servesLine = ({ active, lns }: Upstream, { lnsNames }: RoutingSettings): boolean =>
  active && (lnsNames.length === 0 || lnsNames.includes(lns.name));

/** Why a call with these numbers is not wanted, if that is certain already. */
export function objection(
  { ignoreCallers = [] }: RoutingSettings,
  { calling, called }: Numbers,
  candidates: readonly Upstream[],
): { code: string; message: string } | undefined {
  const from = `a call from ${calling ?? 'an unknown number'}`;
  if (calling !== undefined && matchesAny(ignoreCallers, calling)) {
    return { code: 'caller-ignored', message: `the line ignores ${from}` };
  }
  if (candidates.length > 0) return undefined;
  return { code: 'no-route', message: `no LNS serves ${from} to ${called ?? 'an unknown number'}` };
}

/** Whether a number that the modem has yet to tell could change what is done with the call. */
export function awaitsNumbers(
  { ignoreCallers = [] }: RoutingSettings,
  { calling, called }: Numbers,
  candidates: readonly Upstream[],
): boolean {
  const matters = (key: keyof Numbers) => candidates.some(({ lns }) => lns[key]?.length);
  return (
    (calling === undefined && (ignoreCallers.length > 0 || matters('calling'))) ||
    (called === undefined && matters('called'))
  );
}

/** The LNSs, and which of them a call may go to. */
export class Router {
  private list: Upstream[] = [];
  private readonly watchers = new Set<() => void>();
  private serialNumber: number;

  constructor(
    private readonly context: Context,
    private readonly options: Omit<UpstreamOptions, 'onChange'>,
  ) {
    // From the time of day, so that serial numbers keep rising across restarts.
    this.serialNumber = Math.floor(context.clock.date().getTime() / 1000);
  }

  /** The configured ones, and then those that wait for their last calls. */
  get upstreams(): Upstream[] {
    return this.list.filter(({ finished }) => !finished);
  }

  /** Returns the new ones, which have yet to be started. */
  setLns(list: readonly UpstreamSettings[]): Upstream[] {
    const before = this.upstreams;
    const options = { ...this.options, onChange: () => this.notify() };
    const wanted = list.map((lns) => {
      const kept = before.find((old) => old.active && isSameTunnel(old.lns, lns));
      return kept ? Object.assign(kept, { lns }) : new Upstream(this.context, lns, options);
    });
    const leaving = before.filter((old) => !wanted.includes(old));
    this.list = [...wanted, ...leaving];
    for (const old of leaving) {
      old.retire(list.some(({ name }) => name === old.lns.name) ? 'replaced' : 'removed');
    }
    return wanted.filter((upstream) => !before.includes(upstream));
  }

  /** The LNSs that serve this line and may serve these numbers, best first. Some may be down. */
  candidates(line: RoutingSettings, { calling, called }: Numbers): Upstream[] {
    return this.list
      .filter((upstream) => servesLine(upstream, line))
      .filter(({ lns }) => admits(lns.calling, calling) && admits(lns.called, called))
      .sort(byMerit);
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
