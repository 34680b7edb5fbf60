/** Selects the LNSs that may take a call, and sorts them by preference. */
import { matchesAny } from '../core/number-pattern.js';
import type { CallNumbers } from '../modem/results.js';
import type { UpstreamSettings } from './upstream-settings.js';
import type { Upstream } from './upstream.js';

/** An LNS that a line may use, with that LNS's settings at the time the route was made. */
export interface Route {
  upstream: Upstream;
  lns: UpstreamSettings;
  /** True if a reload replaced this route. It is kept for a call answered before the reload. */
  outdated?: boolean;
}

/** An undefined number matches, because the modem has not reported it yet and it still may. */
const admits = (patterns: readonly string[] | undefined, number: string | null | undefined) =>
  !patterns?.length || number === undefined || matchesAny(patterns, number);

const namesNumbers = ({ lns }: Route) =>
  Boolean(lns.called?.length) || Boolean(lns.calling?.length);

const isStalled = ({ upstream }: Route) => upstream.tunnel?.responsive === false;

const byMerit = (a: Route, b: Route): number =>
  Number(b.upstream.isUp) - Number(a.upstream.isUp) ||
  Number(isStalled(a)) - Number(isStalled(b)) ||
  Number(a.outdated ?? false) - Number(b.outdated ?? false) ||
  a.lns.preference - b.lns.preference ||
  Number(namesNumbers(b)) - Number(namesNumbers(a)) ||
  a.upstream.sessions - b.upstream.sessions ||
  a.upstream.lastAskedAt - b.upstream.lastAskedAt;

/** Returns the LNSs that may serve these numbers, best first. Some of them may be down. */
export function candidates(routes: readonly Route[], { calling, called }: CallNumbers): Upstream[] {
  const open = routes.filter(
    ({ lns }) => admits(lns.calling, calling) && admits(lns.called, called),
  );
  return [...new Set(open.sort(byMerit).map(({ upstream }) => upstream))];
}

export const noRoute = ({ calling, called }: CallNumbers): string =>
  `no LNS serves a call from ${calling ?? 'an unknown number'} to ${called ?? 'an unknown number'}`;

/** Whether the choice of LNS depends on a number that the modem has not reported yet. */
export const awaitsNumbers = (numbers: CallNumbers, among: readonly Upstream[]): boolean =>
  (['calling', 'called'] as const).some(
    (key) => numbers[key] === undefined && among.some(({ lns }) => lns[key]?.length),
  );
