// Breaks each hold rule in turn, in a copy of the tree, and fails unless the named tests notice.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../support/files.js';
import { MUTATIONS } from './mutations.js';

const SUITES = {
  rules: 'test/lac/hold-rules.test.js',
  queue: 'test/modem/queue.test.js',
  echoes: 'test/modem/echo-replies.test.js',
  simulation: 'test/simulation/simulation.test.js',
};

const copy = mkdtempSync(join(tmpdir(), 'holdline-mutations-'));
process.on('exit', () => rmSync(copy, { recursive: true, force: true }));
for (const name of ['src', 'drivers', 'test', 'package.json']) {
  cpSync(join(ROOT, name), join(copy, name), { recursive: true });
}
symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));

/** The suites in which a test failed. One that cannot even load has caught nothing. */
function failingSuites(names) {
  const report = join(copy, 'report.json');
  rmSync(report, { force: true });
  const args = [
    'run',
    '--config',
    'test/vitest.config.js',
    '--reporter=json',
    `--outputFile=${report}`,
    ...names.map((name) => SUITES[name]),
  ];
  spawnSync(process.execPath, ['node_modules/vitest/vitest.mjs', ...args], {
    cwd: copy,
    stdio: 'ignore',
  });
  const { testResults } = JSON.parse(readFileSync(report, 'utf8'));
  const failed = (name) =>
    testResults
      .find((file) => file.name.endsWith(SUITES[name]))
      .assertionResults.some(({ status }) => status === 'failed');
  return names.filter(failed);
}

if (failingSuites(Object.keys(SUITES)).length > 0) {
  throw new Error('the tests fail even without a mutation');
}

let survivors = 0;
for (const [what, file, from, to, suites] of MUTATIONS) {
  const path = join(copy, 'src', file);
  const original = readFileSync(path, 'utf8');
  if (original.split(from).length !== 2) {
    throw new Error(
      `the row "${what}" is out of date: ${file} must have this exactly once: ${from}`,
    );
  }
  writeFileSync(
    path,
    original.replace(from, () => to),
  );
  const caughtBy = failingSuites(suites);
  writeFileSync(path, original);
  const missed = suites.filter((name) => !caughtBy.includes(name));
  survivors += Number(missed.length > 0);
  console.log(
    `${what}: ${missed.length > 0 ? `MISSED by ${missed.join(' and ')}` : `caught by ${caughtBy.join(' and ')}`}`,
  );
}
console.log(`mutations: ${MUTATIONS.length - survivors} passed, ${survivors} failed`);
process.exit(survivors > 0 ? 1 : 0);
