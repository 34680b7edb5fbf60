import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const SLOW = ['e2e', 'package', 'interop'];
const root = fileURLToPath(new URL('..', import.meta.url));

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

export default defineConfig({
  root,
  test: {
    maxWorkers: 2,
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
