// The docs name things in the code. These tests keep the two in step.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { workbench } from '../support/workbench.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

describe.concurrent('--help', () => {
  test.for([
    'run',
    'demo',
    'emulate',
    'replay',
    'probe',
    'lns',
    'status',
    'hold',
    'resume',
    'hangup',
    'check',
  ])('of %s has an example, and each of its flags is in the reference', async (command, t) => {
    const { status, stdout } = await workbench(t).finish(command, '--help');
    t.expect([status, stdout.includes(`Example:\n  holdline ${command}`)]).toEqual([0, true]);
    const reference = read('docs/reference.md');
    t.expect(
      (stdout.match(/(?<=^ {2})--[a-z-]+/gm) ?? []).filter(
        (flag) => !new RegExp(`\`${flag}[\` ]`).test(reference),
      ),
    ).toEqual([]);
  });
});

test('each test that the RFC 3573 table names exists', () => {
  const cited = [...read('docs/rfc3573.md').matchAll(/\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g)];
  expect(cited.length).toBeGreaterThan(15);
  expect(
    cited.filter(([, title, file]) => !read(file).includes(title)).map(([, title]) => title),
  ).toEqual([]);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const targets = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
    ([, target]) => target,
  );
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});
