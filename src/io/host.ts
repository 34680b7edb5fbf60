/** Gives `serve` access to this machine's addresses, files and programs. */
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { codeOf, messageOf } from '../core/errors.js';
import { probeAddresses } from './arp-probe.js';
import { findProgram } from './child.js';
import { listFolder } from './devices.js';
import { explainSystemError } from './system.js';

/**
 * These folders are searched too, because they are not in an ordinary user's PATH. Debian also does
 * not let such a user execute pppd, so a file there only has to exist.
 */
const SYSTEM_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];
const PROGRAM_TIMEOUT_MS = 20_000;
const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

const run = ([program = '', ...args]: readonly string[]) =>
  spawnSync(program, args, {
    encoding: 'utf8',
    timeout: PROGRAM_TIMEOUT_MS,
    maxBuffer: MAX_OUTPUT_BYTES,
  });

export const thisHost = () => ({
  isRoot: process.getuid?.() === 0,
  addresses: Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ family }) => family === 'IPv4')
    .map(({ address }) => address),

  find: (program: string) =>
    findProgram(program) ?? SYSTEM_FOLDERS.map((folder) => `${folder}/${program}`).find(existsSync),

  read(path: string): string | undefined {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      return undefined;
    }
  },

  list: listFolder,
  probe: probeAddresses,

  tryPppDevice(): string | undefined {
    try {
      closeSync(openSync('/dev/ppp', 'r+'));
      return undefined;
    } catch (error) {
      return codeOf(error);
    }
  },

  tryProgram(words: readonly string[]): string | undefined {
    const { status, stderr, error } = run(words);
    if (error) return explainSystemError(error);
    return status === 0 ? undefined : stderr;
  },

  outputOf(words: readonly string[]): string | undefined {
    const { status, stdout } = run(words);
    return status === 0 ? stdout : undefined;
  },

  write(path: string, text: string): string | undefined {
    try {
      writeFileSync(path, text);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  },
});
