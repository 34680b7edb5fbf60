import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { formatEntry, parseTranscript } from '../../src/transcript/format.ts';
import { ROOT, SAVED_AS, scratch } from '../support/files.js';
import { replayEvents } from './recorded-line.js';

const HEAD = 'holdline-transcript 1\norigin: a test\n';
const SAMPLE = readFileSync(join(ROOT, 'fixtures/hold-with-dcd.transcript'), 'utf8');

test('any bytes are written as one line of ASCII, and read back exactly', () => {
  fc.assert(
    fc.property(fc.uint8Array().map(Buffer.from), fc.nat(), (bytes, ms) => {
      const line = formatEntry({ kind: '<', bytes, ms });
      expect(line).toMatch(/^[ -~]+\n$/);
      expect([...parseTranscript((HEAD + line).split('\n'))]).toEqual([{ kind: '<', bytes, ms }]);
    }),
  );
});

const inCapitals = (text) => text.replace(/^[^"\n]+/gm, (words) => words.toUpperCase());

test.for(
  Object.entries({
    ...SAVED_AS,
    'keywords in capitals': inCapitals,
    'Latin-1 in a comment': (text) => Buffer.from(`${text}# caf\xe9\n`, 'latin1'),
  }),
)('a transcript with %s gives the same events', async ([, save], t) => {
  const { write } = scratch(t);
  const plain = await replayEvents(write('a', SAMPLE));
  expect(plain.map(({ event }) => event)).toContain('resume');
  expect(await replayEvents(write('a', save(SAMPLE)))).toEqual(plain);
});

test.for(
  [
    ['', 'not a transcript'],
    ['holdline-transcript 2\n', 'line 1: transcript version "2" is unknown; upgrade'],
    ['holdline-transcript 1\n0 open\n', 'no origin'],
    [`${HEAD}rings: many\n`, 'rings: "many" must be a whole number'],
    [`${HEAD}1 < "RIN`, 'line 3: the bytes must be enclosed in double quotes'],
    [`${HEAD}1 < "\\q"`, 'line 3: "\\q" is not a byte'],
    [`${HEAD}1 < "é"`, 'is not a byte'],
    [`${HEAD}2 open\n1 gone`, 'line 4: time 1 is before'],
    [`${HEAD}1 opne`, 'did you mean "open"?'],
    [`${HEAD}99999999999 open`, 'past 100 days'],
    [`${HEAD}1 < "${'x'.repeat(200_000)}"`, 'line 3: longer than'],
    [Buffer.from(`${HEAD}note: #1 caf\xe9`, 'latin1'), 'line 3: not UTF-8'],
  ].map(([text, message]) => [message, text]),
)('an invalid transcript is rejected with: %s', async ([message, text], t) => {
  await expect(replayEvents(scratch(t).write('a', text))).rejects.toThrow(message);
});

test('with no date, a replay starts today at midnight', async (t) => {
  const today = () => new Date().toISOString().slice(0, 10);
  const before = today();
  const events = await replayEvents(scratch(t).write('a', `${HEAD}62 < "RING\\r\\n"`));
  const { time } = events.find(({ event }) => event === 'ring');
  expect([before, today()].map((day) => `${day}T00:01:02.000Z`)).toContain(time);
});

test('a transcript over the size limit is rejected without being read', async (t) => {
  const file = scratch(t).write('a', HEAD);
  truncateSync(file, 2 ** 32);
  await expect(replayEvents(file)).rejects.toThrow('larger than the limit');
});

test('fuzz: a damaged transcript replays, or is rejected with a UsageError', async (t) => {
  const { write } = scratch(t);
  const lines = SAMPLE.split('\n');
  const damage = fc.array(
    fc.tuple(fc.nat(lines.length - 1), fc.nat(30), fc.string({ maxLength: 3 }), fc.boolean()),
    { maxLength: 6 },
  );
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(damage, async (edits) => {
      const copy = [...lines];
      for (const [at, column, text, drop] of edits) {
        copy[at] = drop ? '' : copy[at].slice(0, column) + text + copy[at].slice(column + 1);
      }
      outcomes.add(
        await replayEvents(write('a', copy.join('\n'))).then(
          () => 'replayed',
          (error) => (error instanceof UsageError ? 'refused' : Promise.reject(error)),
        ),
      );
    }),
  );
  expect([...outcomes].sort()).toEqual(['refused', 'replayed']);
});
