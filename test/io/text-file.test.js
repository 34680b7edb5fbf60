import { expect, test } from 'vitest';
import { readLines } from '../../src/io/text-file.ts';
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
