// Each folder of test/stored contains transcripts that the release at that commit recorded from its
// emulator, and the events that it emitted.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { replayEvents, comparableEvents } from './recorded-line.js';

const stored = (name) => join(ROOT, 'test/stored', name);

test.each([
  ['45a2b6a/asked', "a hold right after the caller's first Echo-Reply"],
  ['45a2b6a/dcd', 'two hang-ups that only DCD showed'],
  ['272a364/inferred', 'an inferred hold'],
])('%s.transcript, with %s, replays to the stored events', async (name) => {
  const lines = readFileSync(stored(`${name}.events.jsonl`), 'utf8')
    .trimEnd()
    .split('\n');
  const replayed = await replayEvents(stored(`${name}.transcript`));
  // Today's events may have more fields.
  expect(comparableEvents(replayed)).toMatchObject(
    comparableEvents(lines.map((line) => JSON.parse(line))),
  );
});
