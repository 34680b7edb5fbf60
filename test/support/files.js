import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Creates a folder that is removed when the test ends. `test` is vitest's test context. */
export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-test-'));
  test.onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  return {
    folder,
    path,
    write: (name, content) => (writeFileSync(path(name), content, { mode: 0o600 }), path(name)),
  };
}

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** The same text as editors on other systems save it. */
export const SAVED_AS = {
  'UTF-8 with a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16LE': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'UTF-16BE': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16 without a mark': utf16,
  'stray spaces': (text) => text.replace(/^(.+)$/gm, '  $1 \t'),
  'no-break spaces': (text) => text.replace(/ (?==)|$/gm, '\u00a0'),
  'no final newline': (text) => text.trimEnd(),
};
