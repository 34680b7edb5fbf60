/**
 * The staging folder of a Debian package. File modes are set explicitly, so that they do not depend
 * on the umask or the checkout.
 */
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PROJECT_ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const readProjectFile = (path: string): string =>
  readFileSync(join(PROJECT_ROOT, path), 'utf8');

/** Lists the files under a project folder recursively, as paths relative to that folder. */
export const filesIn = (folder: string): string[] =>
  readdirSync(join(PROJECT_ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((path) => statSync(join(PROJECT_ROOT, folder, path)).isFile())
    .sort();

export class PackageTree {
  readonly files = new Map<string, Buffer>();

  constructor(readonly root: string) {
    chmodSync(root, 0o755);
  }

  write(path: string, content: string | Buffer, mode = 0o644): void {
    writeFileSync(this.createParentFolders(path), content);
    chmodSync(join(this.root, path), mode);
    this.files.set(path, Buffer.from(content));
  }

  /** Copies a file into the package. `from` is relative to the project's root. */
  copy(from: string, path: string, mode?: number): void {
    this.write(path, readFileSync(join(PROJECT_ROOT, from)), mode);
  }

  copyFolder(from: string, to: string, isWanted: (path: string) => boolean = () => true): void {
    for (const path of filesIn(from).filter(isWanted)) this.copy(join(from, path), join(to, path));
  }

  link(target: string, path: string): void {
    symlinkSync(target, this.createParentFolders(path));
  }

  private createParentFolders(path: string): string {
    mkdirSync(join(this.root, dirname(path)), { recursive: true });
    for (let folder = dirname(path); folder !== '.'; folder = dirname(folder)) {
      chmodSync(join(this.root, folder), 0o755);
    }
    return join(this.root, path);
  }
}
