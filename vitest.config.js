import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SLOW = ['e2e', 'package', 'interop'];
const root = fileURLToPath(new URL('.', import.meta.url));

const project = (name, test) => ({
  root,
  test: { name, setupFiles: ['test/support/seed.js'], ...test },
});
const slow = (name, seconds, more) =>
  project(name, {
    include: [`test/${name}/**/*.test.js`],
    testTimeout: seconds * 1000,
    hookTimeout: seconds * 1000,
    maxConcurrency: 3,
    ...more,
  });

/** A guest takes minutes, and one that began last would leave the other worker idle. */
class GuestsFirst extends BaseSequencer {
  async sort(files) {
    const hasGuest = ({ moduleId }) =>
      /guestSuite|measureCalls/.test(readFileSync(moduleId, 'utf8'));
    return (await super.sort(files)).toSorted((a, b) => hasGuest(b) - hasGuest(a));
  }
}

export default defineConfig({
  root,
  test: {
    maxWorkers: 2,
    sequence: { sequencer: GuestsFirst },
    projects: [
      project('unit', {
        include: ['test/**/*.test.js'],
        exclude: SLOW.map((name) => `test/${name}/**`),
        testTimeout: 60_000,
        isolate: false,
      }),
      slow('e2e', 60),
      slow('package', 600),
      slow('interop', 1500, { globalSetup: 'test/guest/fetch-systems.js' }),
    ],
  },
});
