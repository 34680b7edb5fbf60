/** `npm run deb`: builds holdline_VERSION_ARCH.deb in the project's root, or in a given folder. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createProgram } from '../src/cli/main.js';
import { VERSION } from '../src/service/common/version.js';
import { addBundle, copyright, PREBUILDS, type Architecture } from './bundle.js';
import { bashCompletion } from './completion.js';
import { manPage } from './man-page.js';
import { PROJECT_ROOT, readProjectFile, PackageTree } from './tree.js';

const [INSTALL_DIR, DOC_DIR] = ['usr/lib/holdline', 'usr/share/doc/holdline'];

/** The install path of each of these files from docs/examples. */
const EXAMPLES = {
  'starter.toml': 'etc/holdline/holdline.toml',
  'holdline.logrotate': 'etc/logrotate.d/holdline',
  '70-holdline.rules': 'usr/lib/udev/rules.d/70-holdline.rules',
  'holdline.service': 'usr/lib/systemd/system/holdline.service',
  'holdline-serve.service': 'usr/lib/systemd/system/holdline-serve.service',
  'holdline-lns.service': 'usr/lib/systemd/system/holdline-lns.service',
};

/** The project has no email address. Debian's DEBFULLNAME and DEBEMAIL set the maintainer. */
const { DEBFULLNAME = 'the holdline contributors', DEBEMAIL = 'maintainers@holdline.invalid' } =
  process.env;
const MAINTAINER = `${DEBFULLNAME} <${DEBEMAIL}>`;

const program = await createProgram();
const now = new Date();
const gzip = (text: string) => gzipSync(text, { level: 9 });

function addProgram(tree: PackageTree, architecture: Architecture): void {
  for (const folder of ['dist/src', 'dist/drivers']) {
    tree.copyFolder(folder, join(INSTALL_DIR, folder), (path) => !path.endsWith('.d.ts'));
  }
  tree.copy('package.json', `${INSTALL_DIR}/package.json`);
  // Always run Debian's Node, even if the user has another on the PATH.
  const command = readProjectFile('bin/holdline.js').replace(/^#!.*/, '#!/usr/bin/node');
  tree.write(`${INSTALL_DIR}/bin/holdline.js`, command, 0o755);
  tree.link('../lib/holdline/bin/holdline.js', 'usr/bin/holdline');
  addBundle(tree, INSTALL_DIR, architecture);
  for (const [name, path] of Object.entries(EXAMPLES)) tree.copy(`docs/examples/${name}`, path);
}

function addManual(tree: PackageTree): void {
  const signature = ` -- ${MAINTAINER}  ${now.toUTCString().replace('GMT', '+0000')}`;
  const changelog = `holdline (${VERSION}) unstable; urgency=medium\n\n  * Release ${VERSION}.\n\n${signature}\n`;
  tree.copy('README.md', `${DOC_DIR}/README.md`);
  tree.copyFolder('docs', `${DOC_DIR}/docs`);
  tree.write(`${DOC_DIR}/copyright`, copyright());
  tree.write(`${DOC_DIR}/changelog.gz`, gzip(changelog));
  tree.write('usr/share/man/man1/holdline.1.gz', gzip(manPage(program, now)));
  tree.write('usr/share/bash-completion/completions/holdline', bashCompletion(program));
}

function addControl(tree: PackageTree, architecture: Architecture): void {
  const files = [...tree.files];
  const kilobytes = files.reduce((sum, [, { length }]) => sum + Math.ceil(length / 1024), 0);
  const fields = `Version: ${VERSION}\nArchitecture: ${architecture}\nMaintainer: ${MAINTAINER}\nInstalled-Size: ${kilobytes}\n`;
  const isConfig = ([path]: [string, Buffer]) => path.startsWith('etc/');
  const md5 = (content: Buffer) => createHash('md5').update(content).digest('hex');
  const sums = files
    .filter((file) => !isConfig(file))
    .map(([path, content]) => `${md5(content)}  ${path}\n`);
  tree.write(
    'DEBIAN/control',
    readProjectFile('packaging/debian/control').replace('\n', () => `\n${fields}`),
  );
  tree.write(
    'DEBIAN/conffiles',
    files
      .filter(isConfig)
      .map(([path]) => `/${path}\n`)
      .join(''),
  );
  tree.write('DEBIAN/md5sums', sums.join(''));
  for (const script of ['postinst', 'prerm', 'postrm']) {
    tree.copy(`packaging/debian/${script}`, `DEBIAN/${script}`, 0o755);
  }
}

for (const architecture of Object.keys(PREBUILDS) as Architecture[]) {
  const tree = new PackageTree(mkdtempSync(join(tmpdir(), 'holdline-deb-')));
  const file = join(process.argv[2] ?? PROJECT_ROOT, `holdline_${VERSION}_${architecture}.deb`);
  try {
    addProgram(tree, architecture);
    addManual(tree);
    addControl(tree, architecture);
    execFileSync('dpkg-deb', ['--root-owner-group', '-Zxz', '--build', tree.root, file]);
    console.log(file);
  } finally {
    rmSync(tree.root, { recursive: true });
  }
}
