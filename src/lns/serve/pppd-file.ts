/** Parses the syntax that pppd's options files and secrets files share. */

export interface FileLine {
  /** The line number of the first word. */
  number: number;
  words: string[];
}

const QUOTED = String.raw`"(?:\\[^]|[^"\\])*"?|'(?:\\[^]|[^'\\])*'?`;
const WORD = String.raw`(?:\\[^]|${QUOTED}|[^ \t-\r"'\\#])+`;
const TOKEN = new RegExp(String.raw`#[^\n]*|\\\n|\n|(${WORD})`, 'g');
const ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{0,2})|([^]))/g;
// prettier-ignore
const NAMED_ESCAPES: Partial<Record<string, string>> = {
  '\n': '', a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', s: ' ', t: '\t',
};

const unescape = (text: string): string =>
  text.replace(ESCAPE, (_, octal?: string, hex?: string, other?: string) =>
    other === undefined
      ? String.fromCharCode((octal ? parseInt(octal, 8) : parseInt(`0${hex ?? ''}`, 16)) & 0xff)
      : (NAMED_ESCAPES[other] ?? other),
  );

function parseWord(word: string): string {
  const unquoted = word.replace(
    /(\\[^])|(["'])((?:\\[^]|(?!\2)[^\\])*)\2?/g,
    (_, escape?: string, _quote?: string, inside?: string) => escape ?? inside ?? '',
  );
  // pppd stores the word as a C string, so a NUL ends it.
  return unescape(unquoted).split('\0')[0] ?? '';
}

/**
 * Splits the text into lines of words, and skips lines without any. A trailing backslash or an open
 * quote continues a line.
 */
export function parseFileLines(text = ''): FileLine[] {
  const lines: FileLine[] = [];
  let current: FileLine | undefined;
  let number = 1;
  for (const [token, word] of text.matchAll(TOKEN)) {
    if (token === '\n') current = undefined;
    if (word !== undefined) {
      if (!current) lines.push((current = { number, words: [] }));
      current.words.push(parseWord(word));
    }
    number += token.split('\n').length - 1;
  }
  return lines;
}

export const parseFileWords = (text?: string): string[] =>
  parseFileLines(text).flatMap(({ words }) => words);
