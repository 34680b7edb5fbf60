/**
 * Reads holdline's text input files. Accepts UTF-8 and UTF-16, with or without a byte-order mark,
 * and LF, CR LF or CR line endings.
 */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { UsageError, withErrorLocation } from '../core/errors.js';
import { checkDecoded } from '../core/values.js';
import { explainSystemError } from './system.js';

const CHUNK_BYTES = 64 * 1024;
const MAX_LINE_CHARS = 128 * 1024;

/**
 * Detects the encoding from the byte-order mark or, without one, from the zero byte of an ASCII
 * character in UTF-16.
 */
export function detectEncoding([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

function* readChunks(path: string, maxBytes: number): Generator<Buffer> {
  const tooLarge = new UsageError(
    `larger than the limit of ${maxBytes / 1024} KiB; check that it is the right file`,
  );
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    if (fstatSync(fd).size > maxBytes) throw tooLarge;
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0, length; (length = readSync(fd, buffer)) > 0;) {
      if ((total += length) > maxBytes) throw tooLarge;
      yield buffer.subarray(0, length);
    }
  } catch (error) {
    throw error === tooLarge ? tooLarge : new UsageError(explainSystemError(error));
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/**
 * Splits text into lines. A run of CRs before an LF is part of that line ending, and any other CR
 * ends a line. CRs at the end of `text` are kept, because an LF may follow in the next chunk.
 */
function splitLines(text: string): string[] {
  const normalizeCrs = (crs: string, at: number) => {
    const next = text[at + crs.length];
    if (next === undefined) return crs;
    return next === '\n' ? '' : '\n'.repeat(crs.length);
  };
  return text.replace(/\r+/g, normalizeCrs).split('\n');
}

interface Syntax {
  /**
   * Allows bytes that are not valid UTF-8 after a `#`, such as a Latin-1 name in a comment. If a
   * value can contain a `#`, the code that parses it must still call `checkDecoded` on it.
   */
  comments?: boolean;
}

/**
 * Yields the file's lines without their line endings. Error messages do not include the path, and
 * never quote the content, which may be a secret.
 */
export function* readLines(path: string, maxBytes: number, syntax: Syntax = {}): Generator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let partialLine = '';
  let lineNumber = 0;
  const checkLine = (line: string) => {
    lineNumber++;
    if (line.length > MAX_LINE_CHARS) {
      throw new UsageError(
        `line ${lineNumber}: longer than ${MAX_LINE_CHARS} characters; split it`,
      );
    }
    withErrorLocation(`line ${lineNumber}`, () =>
      checkDecoded(syntax.comments ? line.replace(/#[^\0]*/, '') : line),
    );
    return line;
  };
  for (const chunk of readChunks(path, maxBytes)) {
    decoder ??= new TextDecoder(detectEncoding(chunk));
    const lines = splitLines(partialLine + decoder.decode(chunk, { stream: true }));
    partialLine = lines.pop() ?? '';
    for (const line of lines) yield checkLine(line);
    if (partialLine.length > MAX_LINE_CHARS) checkLine(partialLine);
  }
  partialLine += decoder?.decode() ?? '';
  if (partialLine) yield checkLine(partialLine.replace(/\r$/, ''));
}

export const readText = (path: string, maxBytes: number, syntax?: Syntax): string =>
  [...readLines(path, maxBytes, syntax)].join('\n');
