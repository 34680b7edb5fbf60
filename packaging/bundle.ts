/**
 * Bundles the npm dependencies into the Debian package, so that installing it needs neither npm nor
 * a network.
 */
import { join } from 'node:path';
import { filesIn, readProjectFile, type PackageTree } from './tree.js';

/** Maps each Debian architecture to serialport's folder of prebuilt native bindings. */
export const PREBUILDS = { amd64: 'linux-x64', arm64: 'linux-arm64', armhf: 'linux-arm' };
export type Architecture = keyof typeof PREBUILDS;

/** Packages that are needed only at compile time. */
const NOT_AT_RUN_TIME = /\/(?:@types\/[^/]+|undici-types|node-addon-api)$/;
const CODE = /^(?!(?:node_modules|tests?|examples?|bin|coverage)\/).*(?:\.[cm]?js|package\.json)$/;
const LICENCE = /^(?:licen[cs]e|copying|notice)\b[^/]*$/i;

interface LockedPackage {
  version: string;
  license?: string;
  dev?: boolean;
}

function bundledPackages(): [folder: string, LockedPackage][] {
  const lock = JSON.parse(readProjectFile('package-lock.json')) as {
    packages: Record<string, LockedPackage>;
  };
  return Object.entries(lock.packages).filter(
    ([folder, { dev }]) => folder !== '' && !dev && !NOT_AT_RUN_TIME.test(folder),
  );
}

/** Copies the dependencies. armhf also gets the ARMv6 binding, as Raspberry Pi OS runs on ARMv6. */
export function addBundle(tree: PackageTree, to: string, architecture: Architecture): void {
  const binding = new RegExp(`^prebuilds/${PREBUILDS[architecture]}/.*glibc\\.node$`);
  for (const [folder] of bundledPackages()) {
    const isModule = (path: string) =>
      CODE.test(path) && !readProjectFile(join(folder, path)).startsWith('#!');
    tree.copyFolder(folder, join(to, folder), (path) => isModule(path) || binding.test(path));
  }
}

/**
 * Replaces the Apache licence text with a reference to Debian's copy, as Debian policy requires.
 */
const shortenLicence = (text: string): string =>
  /Apache License\s+Version 2\.0, January 2004/.test(text)
    ? 'See /usr/share/common-licenses/Apache-2.0.'
    : text.replaceAll('\r', '').trim();

export function copyright(): string {
  const sections = bundledPackages().map(([folder, { version, license }]) => {
    const texts = filesIn(folder)
      .filter((path) => LICENCE.test(path))
      .map((path) => shortenLicence(readProjectFile(join(folder, path))));
    if (texts.length === 0) {
      throw new Error(`${folder} has no licence file, so it cannot be bundled`);
    }
    const name = folder.replace(/^.*node_modules\//, '');
    return [`==== ${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n');
  });
  const intro = 'The npm packages in /usr/lib/holdline/node_modules have licences of their own:';
  return `${[readProjectFile('LICENSE').trim(), intro, ...sections].join('\n\n')}\n`;
}
