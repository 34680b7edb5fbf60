// An earlier release, built from this repository's history, for the benchmark to compare with.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';

/** The baseline for CPU, memory and latency: the last release without a queue for each flow. */
export const RELEASE = '45a2b6a';

const FOLDER = join(ROOT, '.cache/releases', RELEASE);
export const RELEASED_HOLDLINE = join(FOLDER, 'bin/holdline.js');

export function buildRelease() {
  if (existsSync(join(FOLDER, 'dist/src/index.js'))) return;
  mkdirSync(FOLDER, { recursive: true });
  const input = execFileSync('git', ['archive', RELEASE], { cwd: ROOT, maxBuffer: 2 ** 26 });
  execFileSync('tar', ['-x'], { cwd: FOLDER, input });
  const modules = join(FOLDER, 'node_modules');
  if (!existsSync(modules)) symlinkSync(join(ROOT, 'node_modules'), modules);
  execFileSync(process.execPath, ['bin/setup.js', '--build'], { cwd: FOLDER });
}
