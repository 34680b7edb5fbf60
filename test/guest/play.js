// The host's side of a guest. Each file in ./cases is what one guest plays, through `playCases`.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { resultsOf, runInGuest } from './machine.js';

/** Boots a guest for these cases of a suite, and returns a function that gives a case's outcome. */
export async function playInGuest({ suite, cases, ...machine }) {
  const script = `test/guest/cases/${suite}.js`;
  const guestConsole = await runInGuest({ suite, script, args: cases, ...machine });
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

/** Makes the calls that cases/callers.js knows by these names. Returns the figures of each. */
export async function measureCalls(names) {
  const cases = [`calls=${names}`];
  const outcome = await playInGuest({ suite: 'callers', cases, modules: ['ppp_deflate', 'veth'] });
  return outcome('calls').calls;
}
