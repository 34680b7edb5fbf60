/** Compares the settings before and after a reload. Reports contain keys, but never values. */
import { isDeepStrictEqual } from 'node:util';
import type { ReloadReport } from '../core/events.js';
import type { LnsPeerSettings } from '../lac/lns-peer-settings.js';
import { kebab, type Table, type Values } from './option.js';

/** Returns the keys of `table` whose values differ, in their config-file spelling. */
export const changedKeys = <T extends Table>(table: T, a: Values<T>, b: Values<T>): string[] =>
  Object.keys(table)
    .filter((name) => !isDeepStrictEqual(a[name], b[name]))
    .map(kebab);

/**
 * Reports which `reloadable` keys changed since the last load, and which other keys need a restart.
 * The other keys keep their startup values, so every reload reports them for as long as they differ
 * from `atStart`.
 */
export function compare<T extends Table>(
  table: T,
  live: readonly string[],
  atStart: Values<T>,
  before: Values<T>,
  now: Values<T>,
): ReloadReport {
  const changed = changedKeys(table, before, now).filter((key) => live.includes(key));
  return {
    changes: changed.map((key) => `${key}: changed`),
    needRestart: changedKeys(table, atStart, now).filter((key) => !live.includes(key)),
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
    const [old, fresh] = [find(before, name), find(now, name)];
    if (!old) return `LNS ${name}: added`;
    if (!fresh) return `LNS ${name}: removed, once its calls have ended`;
    const keys = (Object.keys(fresh) as (keyof LnsPeerSettings)[]).filter(
      (key) => !isDeepStrictEqual(old[key], fresh[key]),
    );
    return keys.length > 0 ? `LNS ${name}: changed (${keys.map(kebab).join(', ')})` : [];
  });
}
