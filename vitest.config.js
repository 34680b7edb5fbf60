import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const SLOW = ['e2e', 'package', 'interop'];
const root = fileURLToPath(new URL('.', import.meta.url));

const project = (name, test) => ({
  root,
  // The built files need no transform, and Node loads them faster than vitest does.
  test: {
    name,
    setupFiles: ['test/support/seed.js', 'test/support/buffer-equality.js'],
    server: { deps: { external: [/\/dist\//] } },
    ...test,
  },
});
const slow = (name, seconds, more) =>
  project(name, {
    include: [`test/${name}/**/*.test.js`],
    testTimeout: seconds * 1000,
    hookTimeout: seconds * 1000,
    maxConcurrency: 5,
    ...more,
  });

/**
 * The files to start first, because a long one that started last would leave the other workers idle.
 * Those that need the CPU are mixed with those that mostly wait.
 */
// prettier-ignore
const LONGEST = [
  'interop/package', 'interop/drivers', 'interop/container', 'interop/caller', 'interop/peers',
  'interop/systemd', 'interop/serve', 'interop/dial-in', 'interop/firewalls', 'interop/page-truth',
  'interop/ser2net', 'e2e/emulate', 'e2e/bad-input', 'e2e/selftest', 'unit/simulation',
];

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ project, moduleId }) => {
      const index = LONGEST.indexOf(`${project.name}/${basename(moduleId, '.test.js')}`);
      return index < 0 ? LONGEST.length : index;
    };
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  root,
  test: {
    // More than two cores can use, because end-to-end tests and guests often wait for real timers.
    // `npm test` raises it to 5. That many guests would starve each other.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      project('unit', {
        include: ['test/**/*.test.js'],
        exclude: SLOW.map((name) => `test/${name}/**`),
        testTimeout: 60_000,
        isolate: false,
      }),
      slow('e2e', 60, { isolate: false }),
      slow('package', 600),
      slow('interop', 1500, { globalSetup: 'test/guest/fetch-systems.js' }),
    ],
  },
});
