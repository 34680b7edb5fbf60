// Runs holdline on the oldest Node version that package.json allows, with a Node binary from npm.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { HOLDLINE } from '../support/program.js';
import { workbench } from '../support/workbench.js';

const { engines } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const [, major, minor = 0, patch = 0] = /^>=(\d+)(?:\.(\d+))?(?:\.(\d+))?$/.exec(engines.node);
const VERSION = `${major}.${minor}.${patch}`;
const PACKAGE = `node-linux-${process.arch}`;
const FOLDER = join(ROOT, '.cache/node', VERSION);
const NODE = join(FOLDER, 'node_modules', PACKAGE, 'bin/node');

beforeAll(() => {
  if (existsSync(NODE)) return;
  mkdirSync(FOLDER, { recursive: true });
  execFileSync('npm', ['install', '--prefix', FOLDER, '--no-save', `${PACKAGE}@${VERSION}`]);
});

test(`on Node ${VERSION}, a call, a hold and a drain work, and every process exits cleanly`, async (t) => {
  const bench = workbench(t);
  const holdline = (...args) => bench.start(NODE, [HOLDLINE, ...args]);
  const finish = async (...args) => {
    const program = holdline(...args);
    t.expect([await program.exited, program.stderr]).toEqual([0, '']);
    return program.stdout;
  };
  t.expect(execFileSync(NODE, ['--version'], { encoding: 'utf8' }).trim()).toBe(`v${VERSION}`);

  const outputs = (name) => ['--json', '--metrics', '127.0.0.1:0', '--call-log', `${name}.jsonl`];
  const lns = holdline('lns', '--listen', '127.0.0.1:0', ...outputs('lns'));
  const modem = holdline('emulate', '--json', '--link', 'modem', '--training', '100ms');
  const [{ address }] = await Promise.all([lns.event('listening'), modem.event('listening')]);
  const bridge = holdline(
    'run',
    'modem',
    '--lns',
    address,
    '--record',
    '.',
    '--web',
    0,
    ...outputs('run'),
  );
  await bridge.event('line-ready');
  modem.type('call', 'ping', 'hold');
  await lns.event('hold');

  const metrics = bridge.named('listening').find(({ service }) => service === 'metrics');
  t.expect((await fetch(`http://${metrics.address}/healthz`)).status).toBe(200);
  const web = bridge.named('listening').find(({ service }) => service === 'web');
  t.expect(await (await fetch(`http://${web.address}/state.json`)).text()).toContain('"held"');
  t.expect(await finish('status')).toContain('held');
  await finish('reload');
  await finish('drain', '--no-wait');
  t.expect([await bridge.stop(), await lns.stop(), await modem.stop()]).toEqual([0, 0, 0]);
  t.expect(bridge.named('call-record')).toMatchObject([{ reason: 'shutdown', holdCount: 1 }]);
  t.expect(bridge.named('warning')).toEqual([]);
});
