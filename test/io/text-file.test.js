import { expect, test } from 'vitest';
import { readLines } from '../../src/io/text-file.ts';
import { path } from '../../src/settings/option.ts';
import { scratch } from '../support/files.js';

const LONG = 'x'.repeat(64 * 1024 - 1);

test.for([
  ['CRs before an LF', 'a\r\r\nb', ['a', 'b']],
  ['CRs alone', 'a\r\rb\r', ['a', '', 'b']],
  ['a CR LF across two chunks', `${LONG}\r\nb`, [LONG, 'b']],
  ['a long run of CRs', `${'\r'.repeat(120_000)}b`, [...Array(120_000).fill(''), 'b']],
])('lines are split at %s', ([, text, lines], t) => {
  expect([...readLines(scratch(t).write('a', text), 2 ** 20)]).toEqual(lines);
});

test('a Latin-1 byte is accepted in a comment, but rejected in a value or a secret', (t) => {
  const { write } = scratch(t);
  const read = (text, syntax) => [
    ...readLines(write('a', Buffer.from(text, 'latin1')), 99, syntax),
  ];
  const comments = { comments: true };
  expect(read('hold # J\xfcrgen\nresume', comments)).toEqual(['hold # J\uFFFDrgen', 'resume']);
  expect(() => read('hold\nJ\xfcrgen # x', comments)).toThrow('line 2: not UTF-8');
  expect(() => read('pass#w\xf6rd')).toThrow('line 1: not UTF-8');
  const [quotedHash] = read('modem #1 J\xfcrgen', comments);
  expect(() => path('FILE', '').read(quotedHash, '.')).toThrow('not UTF-8');
});
