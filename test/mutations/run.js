// Applies each mutation in turn, and fails unless each of its suites fails or times out.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT } from '../support/files.js';
import { mutate, MUTATIONS, SUITES } from './mutations.js';

/** A mutant is taken to loop when its suite runs this many times longer than without it. */
const TIMEOUT_FACTOR = 4;
const UNMUTATED_TIMEOUT_MS = 300_000;
const WORKERS = Math.min(availableParallelism(), 4);

/** A process that runs suites. It is killed at a timeout, because a loop cannot be interrupted. */
class Worker {
  async run(suite, mutant, timeoutMs) {
    if (!this.child) {
      // Its own process group includes the process in which vitest runs the tests.
      this.child = fork(new URL('worker.js', import.meta.url), { detached: true });
      this.exited = once(this.child, 'exit').then(() => ['crashed']);
      await Promise.race([once(this.child, 'message'), this.exited]);
    }
    this.child.send({ testFile: join(ROOT, SUITES[suite]), mutant }, () => undefined);
    const timeout = sleep(timeoutMs, ['timed out'], { ref: false });
    const [result] = await Promise.race([once(this.child, 'message'), this.exited, timeout]);
    if (result === 'timed out' || result === 'crashed') this.stop();
    return result;
  }

  stop() {
    if (this.child?.connected) process.kill(-this.child.pid, 'SIGKILL');
    this.child = undefined;
  }
}

const workers = Array.from({ length: WORKERS }, () => new Worker());
process.on('exit', () => workers.forEach((worker) => worker.stop()));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** Calls `action` for each item, with a worker that is free. */
function forEachInParallel(items, action) {
  const remaining = [...items];
  const work = async (worker) => {
    while (remaining.length > 0) await action(remaining.shift(), worker);
  };
  return Promise.all(workers.map(work));
}

const timeoutsMs = {};
await forEachInParallel(Object.keys(SUITES), async (suite, worker) => {
  const startedAt = performance.now();
  const result = await worker.run(suite, undefined, UNMUTATED_TIMEOUT_MS);
  if (result !== 'passed') throw new Error(`${SUITES[suite]} ${result} without a mutation`);
  timeoutsMs[suite] = TIMEOUT_FACTOR * (performance.now() - startedAt);
});

let survivors = 0;
await forEachInParallel(MUTATIONS, async (mutation, worker) => {
  const mutant = { path: mutation.path, source: mutate(mutation) };
  const results = [];
  for (const suite of mutation.suites) {
    results.push({ suite, result: await worker.run(suite, mutant, timeoutsMs[suite]) });
  }
  const isCaught = results.every(({ result }) => result === 'failed' || result === 'timed out');
  if (!isCaught) survivors++;
  const details = results.map(({ suite, result }) => `${suite} ${result}`).join(', ');
  console.log(`${isCaught ? 'caught' : 'MISSED'}: ${mutation.fault} (${details})`);
});

// A worker that kept a mutant, or a failure, would have made every later mutant look caught.
for (const worker of workers) {
  const result = await worker.run('rules', undefined, UNMUTATED_TIMEOUT_MS);
  if (result !== 'passed') throw new Error(`${SUITES.rules} ${result} after the mutations`);
}
console.log(`mutations: ${MUTATIONS.length - survivors} passed, ${survivors} failed`);
process.exit(survivors > 0 ? 1 : 0);
