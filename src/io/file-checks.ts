/** What can be told of a path without opening it. */
import { accessSync, constants, existsSync, statSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { explain } from './system.js';

const statsOf = (path: string): Stats | undefined =>
  existsSync(path) ? statSync(path) : undefined;

/** A pipe, a socket or a terminal: it gives its text once, and opening it again may never return. */
export function isStream(path: string): boolean {
  const stats = statsOf(path);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

export const isRegularFile = (path: string): boolean => statsOf(path)?.isFile() === true;

/** Its group may, as that is how a service is given a file of root's. */
export function isReadableByAll(path: string): boolean {
  const stats = statsOf(path);
  return stats !== undefined && stats.isFile() && (stats.mode & constants.S_IROTH) !== 0;
}

function accessProblem(path: string): string | undefined {
  try {
    accessSync(path, constants.W_OK);
    return undefined;
  } catch (error) {
    return `${path}: ${explain(error)}`;
  }
}

/** Why files could not be made in this folder, if it is made first with any that lie above it. */
export function folderProblem(folder: string): string | undefined {
  const stats = statsOf(folder);
  if (!stats) return folderProblem(dirname(folder));
  return stats.isDirectory() ? accessProblem(folder) : `${folder} is not a folder; check the path`;
}

/** Why this file could not be written or made. */
export function fileProblem(path: string): string | undefined {
  const stats = statsOf(path);
  if (stats) return stats.isDirectory() ? `${path} is a folder; name a file` : accessProblem(path);
  const folder = dirname(path);
  if (existsSync(folder)) return folderProblem(folder);
  return `the folder ${folder} is missing; make it, or choose another path`;
}
