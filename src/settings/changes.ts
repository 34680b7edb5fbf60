/** What a reload finds changed. It names keys and never their values. */
import { isDeepStrictEqual } from 'node:util';
import type { ReloadReport } from '../core/events.js';
import type { UpstreamSettings } from '../lac/upstream-settings.js';
import { kebab, type Table, type Values } from './option.js';

/** The keys of `table` whose values differ, as a config spells them. */
export const changedKeys = <T extends Table>(table: T, a: Values<T>, b: Values<T>): string[] =>
  Object.keys(table)
    .filter((name) => !isDeepStrictEqual(a[name], b[name]))
    .map(kebab);

/** A key that is not `live` keeps its value from the start, and is named at every reload. */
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

export function lnsChanges(
  before: readonly UpstreamSettings[],
  now: readonly UpstreamSettings[],
): string[] {
  const find = (all: readonly UpstreamSettings[], name: string) =>
    all.find((lns) => lns.name === name);
  const names = new Set([...before, ...now].map(({ name }) => name));
  return [...names].flatMap((name) => {
    const [old, fresh] = [find(before, name), find(now, name)];
    if (!old) return `LNS ${name}: added`;
    if (!fresh) return `LNS ${name}: removed, once its calls have ended`;
    const keys = (Object.keys(fresh) as (keyof UpstreamSettings)[]).filter(
      (key) => !isDeepStrictEqual(old[key], fresh[key]),
    );
    return keys.length > 0 ? `LNS ${name}: changed (${keys.map(kebab).join(', ')})` : [];
  });
}
