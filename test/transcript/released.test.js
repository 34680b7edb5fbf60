// test/stored/45a2b6a has what that release recorded from its emulator, and the events that it gave.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { eventsOf, story } from './recorded-line.js';

const stored = (name) => join(ROOT, 'test/stored/45a2b6a', name);

test.each([
  ['asked', "a hold right after the caller's first answer"],
  ['dcd', 'two hang-ups that only DCD showed'],
])('%s.transcript, with %s, replays as it happened', async (name) => {
  const lines = readFileSync(stored(`${name}.events.jsonl`), 'utf8')
    .trimEnd()
    .split('\n');
  const replayed = await eventsOf(stored(`${name}.transcript`));
  expect(story(replayed)).toEqual(story(lines.map((line) => JSON.parse(line))));
});
