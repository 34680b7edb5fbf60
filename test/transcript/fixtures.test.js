// Each fixtures/NAME.transcript is a test, with its expected events in NAME.events.jsonl.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DRIVERS } from '../../src/settings/drivers.ts';
import { replay } from '../../src/service/tools/replay.ts';
import { ROOT } from '../support/files.js';

const FOLDER = join(ROOT, 'fixtures');
/** These events are always compared. Others are compared only if the expected file has one. */
const ALWAYS_COMPARED = ['connect', 'hold', 'hold-refused', 'resume', 'hangup', 'warning'];

const names = readdirSync(FOLDER).flatMap((file) => /^(.+)\.transcript$/.exec(file)?.[1] ?? []);

function readExpectedEvents(name) {
  const lines = readFileSync(join(FOLDER, `${name}.events.jsonl`), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line));
}

test.each(names)('%s gives its expected events', async (name) => {
  const events = [];
  await replay(join(FOLDER, `${name}.transcript`), {}, { onEvent: (event) => events.push(event) });
  const kinds = [...ALWAYS_COMPARED, ...readExpectedEvents(name).map(({ event }) => event)];
  expect(events.filter(({ event }) => kinds.includes(event))).toMatchObject(
    readExpectedEvents(name),
  );
});

test.each(DRIVERS.map(({ name }) => name))(
  'a fixture shows that the %s driver is detected',
  (name) => {
    expect(names.flatMap(readExpectedEvents).map(({ driver }) => driver)).toContain(name);
  },
);
