/** Selects the LNSs that may take a call, and sorts them by preference. */
import { matchesAny } from '../core/number-pattern.js';
import type { CallNumbers } from '../modem/results.js';
import type { LnsPeerSettings } from './lns-peer-settings.js';
import type { LnsPeer } from './lns-peer.js';

/** An LNS that a line may use, with that LNS's settings at the time the route was made. */
export interface Route {
  peer: LnsPeer;
  lns: LnsPeerSettings;
  /** True if a reload replaced this route. It is kept for a call answered before the reload. */
  outdated?: boolean;
}

/** An undefined number matches, because the modem has not reported it yet and it still may. */
const allowsNumber = (patterns: readonly string[] | undefined, number: string | null | undefined) =>
  !patterns?.length || number === undefined || matchesAny(patterns, number);

export const hasNumberPatterns = ({ lns }: Route) =>
  Boolean(lns.called?.length) || Boolean(lns.calling?.length);

const isStalled = ({ peer }: Route) => peer.tunnel?.responsive === false;

const byPreference = (a: Route, b: Route): number =>
  Number(b.peer.isUp) - Number(a.peer.isUp) ||
  Number(isStalled(a)) - Number(isStalled(b)) ||
  Number(a.outdated ?? false) - Number(b.outdated ?? false) ||
  a.lns.preference - b.lns.preference ||
  Number(hasNumberPatterns(b)) - Number(hasNumberPatterns(a)) ||
  a.peer.sessionCount - b.peer.sessionCount ||
  a.peer.lastSelectedAt - b.peer.lastSelectedAt;

/** Returns the LNSs that may serve these numbers, best first. Some of them may be down. */
export function candidates(routes: readonly Route[], { calling, called }: CallNumbers): LnsPeer[] {
  const matching = routes.filter(
    ({ lns }) => allowsNumber(lns.calling, calling) && allowsNumber(lns.called, called),
  );
  return [...new Set(matching.sort(byPreference).map(({ peer }) => peer))];
}

export const noRouteMessage = ({ calling, called }: CallNumbers): string =>
  `no LNS serves a call from ${calling ?? 'an unknown number'} to ${called ?? 'an unknown number'}`;

/** Whether the choice of LNS depends on a number that the modem has not reported yet. */
export const awaitsNumbers = (numbers: CallNumbers, peers: readonly LnsPeer[]): boolean =>
  (['calling', 'called'] as const).some(
    (key) => numbers[key] === undefined && peers.some(({ lns }) => lns[key]?.length),
  );
