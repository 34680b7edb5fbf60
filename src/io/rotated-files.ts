/** Finds the files into which logrotate has turned a log, and streams their lines. */
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { detectEncoding } from './text-file.js';

/** A call record with a thousand holds has about 110,000 characters. A longer line is cut off. */
const MAX_LINE_CHARS = 1024 * 1024;
/** The count or the date that logrotate adds to a name, as in `.1`, `-20261224` or `_2026-12-24`. */
const STAMP = /^[._-]\d[\d._-]*$/;
/** Before the extension it must be stricter, because `calls-2.jsonl` may be another service's log. */
const INNER_STAMP = /^(?:\.\d+|[._-]\d{4}-?\d\d-?\d\d[\d._-]*)$/;
const COMPRESSED = /\.(?:gz|bz2|xz|zst|lz4|Z)$/;

export const STANDARD_INPUT = '-';

export const isRegularFile = (path: string): boolean =>
  path !== STANDARD_INPUT && (statSync(path, { throwIfNoEntry: false })?.isFile() ?? false);

/** Whether the name shows a compression that `readLineBatches` cannot read. */
export const hasOtherCompression = (path: string): boolean =>
  COMPRESSED.test(path) && !path.endsWith('.gz');

/**
 * Returns the rotated files of a log, in no order. logrotate puts its stamp at the end of the name,
 * or with its `extension` option before the extension.
 */
export function findRotatedFiles(path: string): string[] {
  const [folder, extension] = [dirname(path), extname(path)];
  const stem = basename(path, extension);
  const isStamped = (name: string, before: string, after: string) =>
    name.startsWith(before) &&
    name.endsWith(after) &&
    (after ? INNER_STAMP : STAMP).test(name.slice(before.length, name.length - after.length));
  const names = new Set(readdirSync(folder));
  const rotated = [...names].filter((name) => {
    const plain = name.replace(COMPRESSED, '');
    // Both files exist while logrotate compresses one.
    if (plain !== name && names.has(plain)) return false;
    return isStamped(plain, stem + extension, '') || isStamped(plain, stem, extension);
  });
  return rotated.map((name) => join(folder, name)).filter(isRegularFile);
}

/** Yields the bytes of a file, which are decompressed if they start as gzip does. */
async function* readBytes(path: string, start: number): AsyncGenerator<Buffer> {
  const source =
    path === STANDARD_INPUT ? process.stdin : createReadStream(path, start > 0 ? { start } : {});
  const chunks = source[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  try {
    const first = await chunks.next();
    if (first.done) return;
    const all = (async function* () {
      yield first.value;
      yield* chunks;
    })();
    const isGzip = start === 0 && first.value[0] === 0x1f && first.value[1] === 0x8b;
    // An error of `pipeline` reaches the reader through the last stream.
    yield* isGzip ? pipeline(Readable.from(all), createGunzip(), () => undefined) : all;
  } finally {
    source.destroy();
  }
}

/**
 * Yields the lines of a file that are not blank, many at a time. With `start`, it begins at the
 * first whole line after that offset.
 */
export async function* readLineBatches(path: string, start = 0): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let partialLine = '';
  let skipsLine = start > 0;
  for await (const bytes of readBytes(path, start)) {
    decoder ??= new TextDecoder(start > 0 ? 'utf-8' : detectEncoding(bytes));
    const lines = (partialLine + decoder.decode(bytes, { stream: true })).split(/[\r\n]/);
    partialLine = lines.pop()?.slice(0, MAX_LINE_CHARS) ?? '';
    if (skipsLine && lines.shift() !== undefined) skipsLine = false;
    yield lines.filter((line) => line.trim());
  }
  if (partialLine.trim() && !skipsLine) yield [partialLine];
}
