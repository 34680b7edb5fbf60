// Debian 13 in a folder, and the packages that `npm run deb` makes. Both need root.
import { execFile } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './files.js';

const CACHE = join(ROOT, '.cache/interop');
/** A minimal Debian root like the official container image: apt and the essential packages. */
export const BARE_ROOT = join(CACHE, 'trixie.tar');

const env = {
  ...process.env,
  PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
  DEBIAN_FRONTEND: 'noninteractive',
};

export const run = async (program, args, options) =>
  (await promisify(execFile)(program, args, { env, maxBuffer: 2 ** 26, ...options })).stdout;

export async function fetchBareRoot() {
  if (existsSync(BARE_ROOT)) return;
  const draft = join(CACHE, 'draft.tar');
  mkdirSync(CACHE, { recursive: true });
  await run('mmdebstrap', ['--quiet', '--variant=minbase', 'trixie', draft]);
  renameSync(draft, BARE_ROOT);
}

/** Creates a folder that vitest's `afterAll` removes when the file's tests have ended. */
export function suiteFolder(afterAll) {
  if (process.getuid() !== 0) {
    throw new Error('this suite installs Debian in a folder; run it as root');
  }
  const folder = mkdtempSync(join(tmpdir(), 'holdline-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Returns the path of each architecture's package. */
export async function buildDebs(folder) {
  mkdirSync(folder, { recursive: true });
  await run(process.execPath, [join(ROOT, 'dist/packaging/deb.js'), folder]);
  const names = readdirSync(folder).filter((name) => name.endsWith('.deb'));
  return Object.fromEntries(
    names.map((name) => [/_([^_]+)\.deb$/.exec(name)[1], join(folder, name)]),
  );
}

/** Unpacks a bare root there, and returns a function that runs a script in it. */
export async function unpackRoot(root) {
  mkdirSync(root);
  await run('tar', ['-x', '-f', BARE_ROOT, '-C', root]);
  // Copy this machine's name resolution, so that apt reaches the same mirror.
  for (const file of ['/etc/hosts', '/etc/resolv.conf']) copyFileSync(file, join(root, file));
  // Each script has its own namespaces, so its mounts and daemons end with it.
  const inside = (script) =>
    run('unshare', [
      '--pid',
      '--fork',
      '--mount',
      'chroot',
      root,
      'sh',
      '-ec',
      `mount -t proc proc /proc; ${script}`,
    ]);
  await inside('apt-get update -qq');
  return inside;
}

export function copyInto(root, file, path) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  copyFileSync(file, join(root, path));
}
