/**
 * Warns of a shadowed LNS: one whose number patterns are all covered by an LNS that is tried before
 * it.
 */
import { coversAll } from '../core/number-pattern.js';
import { servesLine, type LnsPeerSettings } from '../lac/lns-peer-settings.js';
import type { RunSettings } from './run-settings.js';

const covers = (wide: LnsPeerSettings, narrow: LnsPeerSettings): boolean =>
  coversAll(wide.called, narrow.called) && coversAll(wide.calling, narrow.calling);

export function orderWarnings(settings: RunSettings): string[] {
  const lnsNamesPerLine = () => settings.devices.map((device) => settings.lineValues(device).lns);
  // Identical patterns are not reported, because they describe a primary LNS and its standby.
  const shadows = (first: LnsPeerSettings, later: LnsPeerSettings) =>
    first.preference < later.preference &&
    covers(first, later) &&
    !covers(later, first) &&
    lnsNamesPerLine().every((names) => servesLine(first, names) || !servesLine(later, names));
  return settings.lns.flatMap((later) => {
    const first = settings.lns.find((other) => shadows(other, later))?.name;
    if (first === undefined) return [];
    return (
      `the LNS ${later.name} gets its calls only when ${first} fails, because that LNS serves the same ` +
      `numbers and is tried first; list ${later.name} before it, or give it a lower preference`
    );
  });
}
