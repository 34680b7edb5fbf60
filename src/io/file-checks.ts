/** Checks the type and the permissions of a path without opening it. */
import { accessSync, constants, existsSync, statSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { explainSystemError } from './system.js';

const statsOf = (path: string): Stats | undefined =>
  existsSync(path) ? statSync(path) : undefined;

/**
 * Whether the path is a pipe, a socket or a terminal. Such a path can be read only once, and
 * opening it again may block forever.
 */
export function isStream(path: string): boolean {
  const stats = statsOf(path);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

export const isRegularFile = (path: string): boolean => statsOf(path)?.isFile() === true;

/**
 * Whether the file is world-readable. Group access is not counted, because that is how a service is
 * given access to a file that root owns.
 */
export function isReadableByAll(path: string): boolean {
  const stats = statsOf(path);
  return stats !== undefined && stats.isFile() && (stats.mode & constants.S_IROTH) !== 0;
}

function writeAccessProblem(path: string): string | undefined {
  try {
    accessSync(path, constants.W_OK);
    return undefined;
  } catch (error) {
    return `${path}: ${explainSystemError(error)}`;
  }
}

/**
 * Returns the reason why files could not be created in this folder, if there is one. A missing
 * folder is judged by its nearest existing parent, as it would be created first.
 */
export function folderProblem(folder: string): string | undefined {
  const stats = statsOf(folder);
  if (!stats) return folderProblem(dirname(folder));
  return stats.isDirectory()
    ? writeAccessProblem(folder)
    : `${folder} is not a folder; check the path`;
}

/** Returns the reason why this file could not be written or created, if there is one. */
export function fileProblem(path: string): string | undefined {
  const stats = statsOf(path);
  if (stats) {
    return stats.isDirectory() ? `${path} is a folder; name a file` : writeAccessProblem(path);
  }
  const folder = dirname(path);
  if (existsSync(folder)) return folderProblem(folder);
  return `the folder ${folder} is missing; make it, or choose another path`;
}
