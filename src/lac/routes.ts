/** Which LNSs a call may go to, and which of them first. */
import { matchesAny } from '../core/number-pattern.js';
import type { Numbers } from '../modem/results.js';
import type { UpstreamSettings } from './upstream-settings.js';
import type { Upstream } from './upstream.js';

/** An LNS, and which calls it was to get when the route was made. */
export interface Route {
  upstream: Upstream;
  lns: UpstreamSettings;
  /** A reload has replaced it, and it is kept for a caller who was answered before that. */
  outdated?: boolean;
}

/** A number that the modem has yet to tell may turn out to match. */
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

/** The LNSs that may serve these numbers, best first. Some may be down. */
export function candidates(routes: readonly Route[], { calling, called }: Numbers): Upstream[] {
  const open = routes.filter(
    ({ lns }) => admits(lns.calling, calling) && admits(lns.called, called),
  );
  return [...new Set(open.sort(byMerit).map(({ upstream }) => upstream))];
}

export const noRoute = ({ calling, called }: Numbers): string =>
  `no LNS serves a call from ${calling ?? 'an unknown number'} to ${called ?? 'an unknown number'}`;

/** Whether a number that the modem has yet to tell could change where the call goes. */
export const awaitsNumbers = (numbers: Numbers, among: readonly Upstream[]): boolean =>
  (['calling', 'called'] as const).some(
    (key) => numbers[key] === undefined && among.some(({ lns }) => lns[key]?.length),
  );
