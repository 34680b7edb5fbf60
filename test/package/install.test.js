// Installs holdline outside the checkout, from a tarball and from a git URL, and uses the result.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { ROOT } from '../support/files.js';
import { connect, workbench } from '../support/workbench.js';

// Remove the variables set by `npm run` that would point a nested npm back at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_local_prefix|package_|lifecycle_)/.test(name),
  ),
);
const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trim();

/**
 * Copies the working tree into a new git repository, so that uncommitted changes are tested too.
 */
function snapshot(folder) {
  const files = run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard').split(
    '\n',
  );
  for (const file of files.filter((name) => existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(folder, file), { verbatimSymlinks: true });
  }
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-m',
    'Snapshot',
  );
  return folder;
}

const SOURCES = {
  tarball(repository) {
    run(repository, 'npm', 'ci');
    return join(repository, run(repository, 'npm', 'pack').split('\n').at(-1));
  },
  'git URL': (repository) => `git+file://${repository}`,
};

test('npm pack fails in an unbuilt checkout, even with --ignore-scripts', (t) => {
  const repository = snapshot(workbench(t).path('repository'));
  t.expect(() => run(repository, 'npm', 'pack')).toThrow('npm ci');
  t.expect(() => run(repository, 'npm', 'pack', '--ignore-scripts')).toThrow('npm-run-build-first');
});

test('in a fresh clone, npm run deb builds the three packages and leaves git status clean', (t) => {
  const repository = snapshot(workbench(t).path('repository'));
  run(repository, 'npm', 'run', 'deb');
  t.expect(readdirSync(repository).filter((name) => name.endsWith('.deb'))).toEqual(
    ['amd64', 'arm64', 'armhf'].map((name) =>
      t.expect.stringMatching(`^holdline_[\\d.]+_${name}.deb$`),
    ),
  );
  t.expect(run(repository, 'git', 'status', '--short')).toBe('');
});

const libraryExample = () => /```js\n(.*?)```/s.exec(run(ROOT, 'cat', 'docs/library.md'))[1];

test.for(Object.keys(SOURCES))(
  'from a %s, the demo, the bridge and the library work',
  async (source, t) => {
    const bench = workbench(t);
    const app = bench.path('app');
    mkdirSync(app);
    bench.write('app/package.json', '{"type": "module"}');
    run(app, 'npm', 'install', SOURCES[source](snapshot(bench.path('repository'))));
    const holdline = join(app, 'node_modules/.bin/holdline');
    t.expect(run(app, holdline, 'demo')).toContain('0008 0000 0036 8005');

    const [modem, peer] = await Promise.all([bench.rawModem(), bench.rawPeer()]);
    const bridge = bench.start(holdline, ['run', modem.device, '--lns', peer.address, '--json']);
    await Promise.all([bridge.event('line-ready'), bridge.event('tunnel-up')]);
    await connect(modem, peer);

    bench.write('app/example.ts', libraryExample());
    cpSync(join(ROOT, 'test/package/programs'), app, { recursive: true });
    run(
      app,
      join(ROOT, 'node_modules/.bin/tsc'),
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      'example.ts',
      ...readdirSync(join(ROOT, 'test/package/programs')),
    );
    t.expect(run(app, process.execPath, 'example.js')).toBe('held for up to 60 s');

    const listExports = "console.log(Object.keys(require('holdline')).join(' '))";
    t.expect(run(app, process.execPath, '--input-type=commonjs', '-e', listExports)).toBe(
      'HoldlineError decodeMessage decodePacket encodeControl encodeData encodeMessage startEmulator startLac startLns',
    );
  },
);
