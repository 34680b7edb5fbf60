// Runs one suite for each message from run.js. vitest stays loaded between the runs, so that it
// compiles only the mutated file again. A plug-in supplies that file, and src is never changed.
import { createVitest } from 'vitest/node';
import { ROOT } from '../support/files.js';

/** The `path` and `source` of the mutated file, if there is one. */
let mutant;

const plugin = {
  name: 'mutant',
  enforce: 'pre',
  load: (path) => (path === mutant?.path ? mutant.source : undefined),
};
const vitest = await createVitest(
  'test',
  {
    ...{ root: ROOT, config: false, watch: false, reporters: [{}], bail: 1, silent: true },
    ...{ setupFiles: ['test/support/seed.js'], testTimeout: 0 },
  },
  { plugins: [plugin] },
);
await vitest.standalone();

process.on('disconnect', () => process.exit());
process.on('message', async (job) => {
  for (const changed of [mutant, job.mutant]) if (changed) vitest.invalidateFile(changed.path);
  mutant = job.mutant;
  const specification = vitest.getRootProject().createSpecification(job.testFile);
  const { testModules } = await vitest.runTestSpecifications([specification]);
  const { children } = testModules.find(({ moduleId }) => moduleId === job.testFile);
  const count = (state) => [...children.allTests(state)].length;
  // A suite that cannot even be loaded has no failed test, and has caught nothing.
  process.send(count('failed') > 0 ? 'failed' : count('passed') > 0 ? 'passed' : 'did not load');
});
process.send('ready');
