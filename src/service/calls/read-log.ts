/** Reads a call log together with its rotated files. */
import { existsSync, statSync } from 'node:fs';
import { codeOf, Failure } from '../../core/errors.js';
import type { LoggedCall } from '../../core/events.js';
import {
  findRotatedFiles,
  hasOtherCompression,
  isRegularFile,
  readLineBatches,
  STANDARD_INPUT,
} from '../../io/rotated-files.js';
import { explainSystemError } from '../../io/system.js';
import { parseLogLine, type ParsedLine } from '../../observe/calls/parse.js';

/** The latest calls of a file that is not compressed are looked for in this much of its end. */
const TAIL_BYTES = 1024 * 1024;

const isCall = (line: ParsedLine): line is LoggedCall => typeof line !== 'string';

function describeError(path: string, error: unknown): string {
  const isDamaged = codeOf(error)?.startsWith('Z_');
  const cause = isDamaged ? 'its compression is damaged or incomplete' : explainSystemError(error);
  return `cannot read ${path}: ${cause}`;
}

/** Returns when the first call of a file ended, or 0 if the file has none or cannot be read. */
async function firstCallTime(path: string): Promise<number> {
  try {
    for await (const lines of readLineBatches(path)) {
      for (const line of lines) {
        const parsed = parseLogLine(line);
        if (isCall(parsed)) return Date.parse(parsed.end);
      }
    }
  } catch {
    // The error is reported when the file is read in full.
  }
  return 0;
}

/**
 * Returns the files of the log at `path`, oldest first. They are ordered by their calls, because a
 * count in a name rises with the file's age, and a date falls with it.
 */
export async function listLogFiles(path: string): Promise<string[]> {
  if (path === STANDARD_INPUT || (existsSync(path) && !isRegularFile(path))) return [path];
  try {
    const rotated: { file: string; time: number }[] = [];
    for (const file of findRotatedFiles(path)) {
      rotated.push({ file, time: hasOtherCompression(file) ? 0 : await firstCallTime(file) });
    }
    const files = rotated.sort((a, b) => a.time - b.time).map(({ file }) => file);
    // After a rotation, the log itself is missing until a service reopens it.
    if (files.length === 0) statSync(path);
    return existsSync(path) ? [...files, path] : files;
  } catch (error) {
    if (existsSync(path)) return [path];
    throw new Failure(describeError(path, error), { code: 'file' });
  }
}

export interface LogReadResult {
  lines: number;
  damagedLines: number;
  newerRecords: number;
  /** A message for each file that could not be read to its end. */
  errors: string[];
}

/** Passes the calls of each file to `onCalls`, many at a time. That returns false to stop. */
export async function readCalls(
  files: readonly string[],
  onCalls: (calls: LoggedCall[]) => Promise<boolean>,
): Promise<LogReadResult> {
  const result: LogReadResult = { lines: 0, damagedLines: 0, newerRecords: 0, errors: [] };
  for (const file of files) {
    if (hasOtherCompression(file)) {
      result.errors.push(`cannot read ${file}: only gzip is supported; decompress it first`);
      continue;
    }
    try {
      for await (const lines of readLineBatches(file)) {
        const parsed = lines.map(parseLogLine);
        result.lines += lines.length;
        result.damagedLines += parsed.filter((line) => line === 'damaged').length;
        result.newerRecords += parsed.filter((line) => line === 'newer-version').length;
        if (!(await onCalls(parsed.filter(isCall)))) return result;
      }
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      result.errors.push(describeError(file, error));
    }
  }
  return result;
}

/** Parses only the last lines of a file, so that a long one does not delay a service's start. */
async function lastCallsOf(file: string, count: number): Promise<LoggedCall[]> {
  const start = file.endsWith('.gz') ? 0 : Math.max(0, statSync(file).size - TAIL_BYTES);
  let last: string[] = [];
  // Keep some more lines than calls, in case some are torn.
  for await (const lines of readLineBatches(file, start)) {
    last = [...last, ...lines].slice(-2 * count);
  }
  return last.map(parseLogLine).filter(isCall);
}

/**
 * Returns the last `count` calls of a log, oldest first. It returns fewer if a file cannot be read.
 * It never reads a pipe, because that would take records from the pipe's reader.
 */
export async function readLatestCalls(path: string, count: number): Promise<LoggedCall[]> {
  let calls: LoggedCall[] = [];
  try {
    for (const file of (await listLogFiles(path)).filter(isRegularFile).reverse()) {
      if (calls.length >= count || hasOtherCompression(file)) break;
      calls = [...(await lastCallsOf(file, count)), ...calls];
    }
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
  }
  return calls.slice(-count);
}
