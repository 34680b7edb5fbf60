/** The npm packages that go into a Debian package, so that it needs neither npm nor a network. */
import { join } from 'node:path';
import { filesIn, readProject, type Tree } from './tree.js';

/** For each of Debian's architectures, serialport's folder of native bindings. */
export const PREBUILDS = { amd64: 'linux-x64', arm64: 'linux-arm64', armhf: 'linux-arm' };
export type Architecture = keyof typeof PREBUILDS;

/** These serve a compiler alone. */
const NOT_AT_RUN_TIME = /\/(?:@types\/[^/]+|undici-types|node-addon-api)$/;
const CODE = /^(?!(?:node_modules|tests?|examples?|bin|coverage)\/).*(?:\.[cm]?js|package\.json)$/;
const LICENCE = /^(?:licen[cs]e|copying|notice)\b[^/]*$/i;

interface Locked {
  version: string;
  license?: string;
  dev?: boolean;
}

function bundled(): [folder: string, Locked][] {
  const lock = JSON.parse(readProject('package-lock.json')) as { packages: Record<string, Locked> };
  return Object.entries(lock.packages).filter(
    ([folder, { dev }]) => folder !== '' && !dev && !NOT_AT_RUN_TIME.test(folder),
  );
}

/** armhf gets ARMv6's binding too, as Raspberry Pi OS runs on that. */
export function addBundle(tree: Tree, to: string, architecture: Architecture): void {
  const binding = new RegExp(`^prebuilds/${PREBUILDS[architecture]}/.*glibc\\.node$`);
  for (const [folder] of bundled()) {
    const isModule = (path: string) =>
      CODE.test(path) && !readProject(join(folder, path)).startsWith('#!');
    tree.copyFolder(folder, join(to, folder), (path) => isModule(path) || binding.test(path));
  }
}

/** Debian has this one on every machine, and wants it named and not repeated. */
const shorten = (text: string): string =>
  /Apache License\s+Version 2\.0, January 2004/.test(text)
    ? 'See /usr/share/common-licenses/Apache-2.0.'
    : text.replaceAll('\r', '').trim();

export function copyright(): string {
  const sections = bundled().map(([folder, { version, license }]) => {
    const texts = filesIn(folder)
      .filter((path) => LICENCE.test(path))
      .map((path) => shorten(readProject(join(folder, path))));
    if (texts.length === 0) {
      throw new Error(`${folder} has no licence file, so it cannot be bundled`);
    }
    const name = folder.replace(/^.*node_modules\//, '');
    return [`==== ${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n');
  });
  const intro = 'The npm packages in /usr/lib/holdline/node_modules have licences of their own:';
  return `${[readProject('LICENSE').trim(), intro, ...sections].join('\n\n')}\n`;
}
