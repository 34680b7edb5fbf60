// The host's side of a guest whose script ends in `playCases`.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect } from 'vitest';
import { resultsOf, runInGuest } from './machine.js';

/**
 * Boots the guest before the tests, and returns a function that gives a case's outcome.
 * `CASES=a,b` plays only those, for work on one; the other tests then fail.
 */
export function guestSuite({ suite, script, cases, modules }) {
  let guestConsole;
  beforeAll(async () => {
    const args = process.env.CASES?.split(',') ?? cases;
    guestConsole = await runInGuest({ suite, script, args, modules });
  });
  return (name) => {
    const file = join(resultsOf(suite), `${name}.json`);
    if (!existsSync(file)) throw new Error(`the guest did not play this case:\n${guestConsole}`);
    const { error, events, ...facts } = JSON.parse(readFileSync(file, 'utf8'));
    if (error) throw new Error(error);
    return {
      ...facts,
      seen: (program, wanted) => events[program].filter(({ event }) => event === wanted),
    };
  };
}

export function expectWholeDownload({ shareBeforeHold, sent, received }) {
  expect(shareBeforeHold).toBeLessThan(0.8);
  expect(received).toBe(sent);
}
