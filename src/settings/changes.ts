/** Compares the settings before and after a reload. Reports contain keys, but never values. */
import { isDeepStrictEqual } from 'node:util';
import type { ReloadReport } from '../core/events.js';
import type { LnsPeerSettings } from '../lac/lns-peer-settings.js';
import { kebab, type OptionTable, type Values } from './option.js';

/** Returns the keys of `table` whose values differ, in their config-file spelling. */
export const changedKeys = <T extends OptionTable>(
  table: T,
  a: Values<T>,
  b: Values<T>,
): string[] =>
  Object.keys(table)
    .filter((name) => !isDeepStrictEqual(a[name], b[name]))
    .map(kebab);

/**
 * Reports which `reloadable` keys changed since the last load, and which other keys need a restart.
 * The other keys keep their startup values, so every reload reports them for as long as they differ
 * from `atStart`.
 */
export function diffSettings<T extends OptionTable>(
  table: T,
  reloadable: readonly string[],
  atStart: Values<T>,
  before: Values<T>,
  now: Values<T>,
): ReloadReport {
  const changed = changedKeys(table, before, now).filter((key) => reloadable.includes(key));
  return {
    changes: changed.map((key) => `${key}: changed`),
    needRestart: changedKeys(table, atStart, now).filter((key) => !reloadable.includes(key)),
  };
}

/** Returns one line of text for each LNS that was added, removed or changed. */
export function lnsChanges(
  before: readonly LnsPeerSettings[],
  now: readonly LnsPeerSettings[],
): string[] {
  const find = (all: readonly LnsPeerSettings[], name: string) =>
    all.find((lns) => lns.name === name);
  const names = new Set([...before, ...now].map(({ name }) => name));
  return [...names].flatMap((name) => {
    const [old, current] = [find(before, name), find(now, name)];
    if (!old) return `LNS ${name}: added`;
    if (!current) return `LNS ${name}: removed, once its calls have ended`;
    const keys = (Object.keys(current) as (keyof LnsPeerSettings)[]).filter(
      (key) => !isDeepStrictEqual(old[key], current[key]),
    );
    return keys.length > 0 ? `LNS ${name}: changed (${keys.map(kebab).join(', ')})` : [];
  });
}
