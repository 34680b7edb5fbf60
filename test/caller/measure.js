import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { resultsOf, runInGuest } from '../interop/machine.js';

/** Makes the calls that guest.js knows by these names. Returns the figures and events of each. */
export async function measureCalls(suite, names) {
  const script = 'test/caller/guest.js';
  const output = await runInGuest({ suite, script, args: names, modules: ['ppp_deflate', 'veth'] });
  const file = join(resultsOf(suite), 'results.json');
  const { results = {}, events = [] } = existsSync(file)
    ? JSON.parse(readFileSync(file, 'utf8'))
    : {};
  const missing = { error: `the call did not finish:\n${output}` };
  return Object.fromEntries(
    names.map((name) => [
      name,
      { ...(results[name] ?? missing), events: events.filter(({ line }) => line === name) },
    ]),
  );
}
