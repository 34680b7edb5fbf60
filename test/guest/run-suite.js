// The host side of a guest suite: boots the guest and reads the results. Each guest runs one file
// from ./cases, which calls `runCases` to write a JSON result for each case.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { resultsOf, runInGuest } from './machine.js';

/**
 * Boots a guest and runs the named cases of a suite. Returns a function that takes a case name and
 * returns the result of that case, or throws if the case failed or did not run.
 */
export async function runSuiteInGuest({ suite, cases, ...machine }) {
  const script = `test/guest/cases/${suite}.js`;
  const guestConsole = await runInGuest({ suite, script, args: cases, ...machine });
  return (name) => {
    const file = join(resultsOf(suite), `${name}.json`);
    if (!existsSync(file)) throw new Error(`the guest did not run this case:\n${guestConsole}`);
    const { error, events, ...results } = JSON.parse(readFileSync(file, 'utf8'));
    if (error) throw new Error(error);
    return {
      ...results,
      eventsOf: (program, wanted) => events[program].filter(({ event }) => event === wanted),
    };
  };
}

/**
 * Makes the named calls and returns the measurements of each. See cases/callers.js for the names.
 */
export async function measureCalls(names, machine) {
  const cases = [`calls=${names}`];
  const outcome = await runSuiteInGuest({
    suite: 'callers',
    cases,
    modules: ['ppp_deflate', 'veth', 'sch_netem'],
    ...machine,
  });
  return outcome('calls').calls;
}
