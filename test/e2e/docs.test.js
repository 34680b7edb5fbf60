// Checks that the commands, flags, steps, tests and links named in the docs match the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parseStep } from '../../src/emulator/scenario.ts';
import { runInProcess } from '../support/cli.js';
import { ROOT } from '../support/files.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

async function help(...command) {
  const { status, stdout } = await runInProcess([...command, '--help']);
  expect(status).toBe(0);
  return stdout;
}

const flagsIn = (text) => text.match(/(?<=^ {2}(?:-\w, )?)--(?!help)[a-z-]+/gm) ?? [];
const REFERENCE = read('docs/reference.md');
const COMMANDS = (await help()).split('Commands:')[1].match(/(?<=^ {2})(?!help|holdline)[a-z]+/gm);

test.each(COMMANDS)(
  '%s has an example, and it and its flags are in the reference',
  async (name) => {
    const text = await help(name);
    expect(text).toMatch(new RegExp(`Examples?:\n {2}(sudo )?holdline ${name}`));
    expect(REFERENCE).toMatch(new RegExp(`^## ${name}$|^\\| \`${name}[\` ]`, 'm'));
    expect(flagsIn(text).filter((flag) => !new RegExp(`\`${flag}[\` ]`).test(REFERENCE))).toEqual(
      [],
    );
  },
);

test('each flag in the reference exists', async () => {
  const real = [];
  for (const name of COMMANDS) real.push(...flagsIn(await help(name)));
  const listed = REFERENCE.match(/(?<=^\| `)--[a-z-]+/gm);
  expect(listed.filter((flag) => !real.includes(flag))).toEqual([]);
});

test.each(['run', 'serve', 'lns'])('the flags of %s are under headings', async (name) => {
  const [, ungrouped] = /^Options:\n(.*?)\n\n/ms.exec(await help(name));
  expect(
    flagsIn(ungrouped).filter((flag) => !['--config', '--check', '--no-auth'].includes(flag)),
  ).toEqual([]);
});

/** Returns the scenario verbs, taken from the parser's error message for an unknown verb. */
function verbs() {
  try {
    parseStep('?');
  } catch ({ message }) {
    return message.split('choose from: ')[1].split(', ');
  }
}

test('the help of emulate fits 80 columns, and it and the manual name each step', async () => {
  const text = await help('emulate');
  expect(text.split('\n').filter((line) => line.length > 80)).toEqual([]);
  for (const verb of verbs()) {
    expect(text.split('Steps')[1]).toMatch(new RegExp(`\\s${verb}[,\\s]`));
    expect(read('docs/emulator.md')).toMatch(new RegExp(`\`${verb}[\` ]`));
  }
});

test('each test that the RFC 3573 table names exists', () => {
  const cited = [...read('docs/rfc3573.md').matchAll(/\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g)];
  expect(cited.length).toBeGreaterThan(15);
  expect(
    cited.filter(([, title, file]) => !read(file).includes(title)).map(([, title]) => title),
  ).toEqual([]);
});

/** Returns a page's heading anchors, as GitHub generates them. */
const anchorsIn = (page) =>
  (read(page).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the local links in %s have existing targets', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsIn(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
