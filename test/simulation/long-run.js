// npm run simulate [-- --calls N | --seed N]
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: { calls: { type: 'string', default: '100000' }, seed: { type: 'string', default: '' } },
});
const env = { ...process.env, SIMULATION_CALLS: values.calls, SIMULATION_SEED: values.seed };
const args = [
  'node_modules/vitest/vitest.mjs',
  'run',
  '--config',
  'test/vitest.config.js',
  'test/simulation',
];
process.exit(spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1);
