/** Finds an LNS whose numbers are of no use, because one that is tried before it takes them too. */
import { coversAll } from '../core/number-pattern.js';
import { servesLine, type UpstreamSettings } from '../lac/upstream-settings.js';
import type { RunSettings } from './run-settings.js';

const covers = (wide: UpstreamSettings, narrow: UpstreamSettings): boolean =>
  coversAll(wide.called, narrow.called) && coversAll(wide.calling, narrow.calling);

export function orderWarnings(settings: RunSettings): string[] {
  const namesOfLines = () => settings.devices.map((device) => settings.lineValues(device).lns);
  // Two with the same numbers are a main LNS and its stand-by.
  const hides = (first: UpstreamSettings, later: UpstreamSettings) =>
    first.preference < later.preference &&
    covers(first, later) &&
    !covers(later, first) &&
    namesOfLines().every((names) => servesLine(first, names) || !servesLine(later, names));
  return settings.lns.flatMap((later) => {
    const first = settings.lns.find((other) => hides(other, later))?.name;
    if (first === undefined) return [];
    return (
      `the LNS ${later.name} gets its calls only when ${first} fails, as that takes the same ` +
      `numbers and is tried first; list ${later.name} before it, or give it a lower preference`
    );
  });
}
