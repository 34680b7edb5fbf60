// test/stored/45a2b6a contains transcripts that the release at that commit recorded from its
// emulator, and the events that it emitted.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { replayEvents, comparableEvents } from './recorded-line.js';

const stored = (name) => join(ROOT, 'test/stored/45a2b6a', name);

test.each([
  ['asked', "a hold right after the caller's first Echo-Reply"],
  ['dcd', 'two hang-ups that only DCD showed'],
])('%s.transcript, with %s, replays to the stored events', async (name) => {
  const lines = readFileSync(stored(`${name}.events.jsonl`), 'utf8')
    .trimEnd()
    .split('\n');
  const replayed = await replayEvents(stored(`${name}.transcript`));
  expect(comparableEvents(replayed)).toEqual(
    comparableEvents(lines.map((line) => JSON.parse(line))),
  );
});
