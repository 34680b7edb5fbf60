import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/core/errors.ts';
import { MAX_STEPS, parseScenario } from '../../src/emulator/scenario.ts';
import { readLines } from '../../src/io/text-file.ts';
import { SAVED_AS, scratch } from '../support/files.js';

const SAMPLE =
  'holdline-scenario 1\n# a call\ncall from private to 5550100\nwait 1.5s # a while\nquirk no-dtr off\nexpect held 2 s\n';

test.for(Object.entries({ ...SAVED_AS, capitals: (text) => text.toUpperCase() }))(
  'a scenario with %s parses to the same steps',
  ([, save], t) => {
    expect(parseScenario(readLines(scratch(t).write('a', save(SAMPLE)), 4096))).toMatchObject([
      { verb: 'call', from: 'P', to: '5550100' },
      { verb: 'wait', ms: 1500 },
      { verb: 'quirk', quirk: 'no-dtr', on: false },
      { verb: 'expect', condition: 'held', ms: 2000 },
    ]);
  },
);

test.each([
  ['hodl', 'line 1: "hodl" is unknown; did you mean "hold"?'],
  ['wait 2', 'did you mean "2s"?'],
  ['call 5550142', 'write it as: call from NUMBER'],
  ['call from', 'not a phone number'],
  ['hold 5s', 'does not belong after hold'],
  ['holdline-scenario 2', 'upgrade holdline'],
])('%j is rejected with a hint', (line, message) => {
  expect(() => parseScenario([line])).toThrow(message);
});

test('a scenario with more than MAX_STEPS steps is rejected', () => {
  expect(() => parseScenario(Array(MAX_STEPS + 1).fill('hold'))).toThrow('split the file');
});

test('fuzz: any line parses, or is rejected with a one-line message', () => {
  const words = fc.oneof(
    fc.constantFrom(
      'call',
      'from',
      'to',
      'wait',
      'expect',
      'quirk',
      'ping',
      'held',
      '1s',
      '5',
      'constructor',
    ),
    fc.string({ unit: 'binary', maxLength: 5 }),
  );
  fc.assert(
    fc.property(fc.array(words, { maxLength: 5 }), (line) => {
      try {
        return parseScenario([line.join(' ')]).length <= 1;
      } catch (error) {
        return error instanceof UsageError && !/\p{Cc}/u.test(error.message);
      }
    }),
    { numRuns: 3000 },
  );
});
