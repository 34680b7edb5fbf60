// npm run simulate [-- CALLS | --seed N] [--jobs N]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { register } from 'node:module';
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

register('./from-dist.js', import.meta.url);
const { CALLS_PER_SEED, simulate } = await import('./simulation.js');

/** Continues after a failure, so that a long run reports every failing seed. */
async function runSeeds({ first, last, step }) {
  const totals = {};
  for (let seed = first; seed <= last; seed += step) {
    try {
      simulate(seed, totals);
    } catch (error) {
      console.error(first === last ? error : error.message);
      totals['SEEDS THAT FAILED'] = (totals['SEEDS THAT FAILED'] ?? 0) + 1;
    }
    // Let the promises of `drain` settle, because they keep the whole run in memory until then.
    await setImmediate();
  }
  return totals;
}

async function runInChild(seeds) {
  const child = fork(fileURLToPath(import.meta.url), ['--share', JSON.stringify(seeds)]);
  let totals = { 'SEEDS THAT FAILED': 1 };
  child.on('message', (message) => (totals = message));
  await once(child, 'close');
  return totals;
}

function count(text) {
  const value = Number(String(text).replace(/[,_]/g, ''));
  if (Number.isInteger(value) && value > 0) return value;
  console.error(`"${text}" is not a count; try: npm run simulate -- 1000000`);
  process.exit(2);
}

const text = { type: 'string' };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { calls: text, seed: text, jobs: text, share: text },
});

async function runAll() {
  if (values.seed) {
    return [await runSeeds({ first: count(values.seed), last: count(values.seed), step: 1 })];
  }
  const last = Math.ceil(count(positionals[0] ?? values.calls ?? 100_000) / CALLS_PER_SEED);
  const step = Math.min(last, count(values.jobs ?? availableParallelism()));
  return Promise.all(
    Array.from({ length: step }, (_, index) => runInChild({ first: index + 1, last, step })),
  );
}

if (values.share) {
  process.send(await runSeeds(JSON.parse(values.share)));
} else {
  const totals = {};
  const entries = (await runAll()).flatMap(Object.entries).sort();
  for (const [name, value] of entries) totals[name] = (totals[name] ?? 0) + value;
  console.table(totals);
  process.exitCode = totals['SEEDS THAT FAILED'] ? 1 : 0;
}
