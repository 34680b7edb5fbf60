import { expect, test } from 'vitest';
import { parseHoldTimeout, timeoutSeconds } from '../../src/core/hold-timeout.ts';
import { formatSeconds, printable } from '../../src/core/text.ts';
import {
  parseChoice,
  parseDuration,
  parseInteger,
  formatDuration,
  suggest,
} from '../../src/core/values.ts';
import { VirtualClock } from '../../src/core/virtual-clock.ts';

test('the timeout codes are those of RFC 3573 section 4.2', () => {
  const seconds = Array.from({ length: 16 }, (_, code) => timeoutSeconds(code));
  expect(seconds).toEqual([
    null,
    10,
    20,
    30,
    40,
    60,
    120,
    180,
    240,
    360,
    480,
    720,
    960,
    null,
    null,
    null,
  ]);
});

test.each([
  ['deny', 0],
  [' 1M ', 5],
  ['60s', 5],
  ['16 min', 12],
  ['Unlimited', 13],
])('the hold timeout %j is code %i', (text, code) => {
  expect(parseHoldTimeout(text)).toBe(code);
});

test.each([
  ['7m', '6m'],
  ['1h', '16m'],
  ['unlimted', 'unlimited'],
  ['60', '1m'],
  ['5', '1m'],
  ['13', 'unlimited'],
])('the hold timeout %j is rejected, and %j is suggested', (text, suggestion) => {
  expect(() => parseHoldTimeout(text)).toThrow(`did you mean "${suggestion}"?`);
});

test('an invalid value is rejected with a message that points to a valid one', () => {
  expect(() => parseDuration('30')).toThrow('did you mean "30s"?');
  expect(() => parseDuration('-1s')).toThrow('not a duration');
  expect(() => parseDuration('25h')).toThrow('to 24h');
  expect(() => parseInteger('0', 1, 20)).toThrow('the nearest is 1');
  expect(() => parseInteger('1.5', 1, 20)).toThrow('whole number');
  expect(() => parseChoice('of', ['auto', 'off'])).toThrow('did you mean "off"?');
});

test.each(['0', '5', '10', '14', '15', '-1', '2.5', '60'])(
  'the bare number %j is rejected with the table of codes',
  (text) => {
    expect(() => parseHoldTimeout(text)).toThrow(/0 = deny, 1 = 10s, .*5 = 1m, .*13 = unlimited$/);
  },
);

test('a bare number gets no suggestion if it is reserved, and both readings if it has two', () => {
  expect(() => parseHoldTimeout('14')).not.toThrow('did you mean');
  expect(() => parseHoldTimeout('10')).toThrow('did you mean "8m" or "10s"?');
});

test.each(['off', 'none', '0s', 'forever', ''])(
  'the hold timeout %j is rejected with the list of choices and no suggestion',
  (text) => {
    expect(() => parseHoldTimeout(text)).toThrow(/timeout; choose from: deny, 10s, .*, unlimited$/);
  },
);

const WORDS = ['pace', 'secret-file', 'hold-timeout', 'hold-grace', 'on', 'off', 'ttyACM0'];

test.each([
  ['pcae', 'pace'],
  ['holdTimout', 'hold-timeout'],
  ['secret', 'secret-file'],
  ['timeout', 'hold-timeout'],
  ['ttyacm1', 'ttyACM0'],
])('for the typo or abbreviation %j, %j is suggested', (text, suggestion) => {
  expect(suggest(text, WORDS)).toBe(`did you mean "${suggestion}"?`);
});

test.each(['password', 'fast', 'no', 'hold', 'x', ''])(
  'no choice is close to %j, so all are listed',
  (text) => {
    expect(suggest(text, WORDS)).toBe(`choose from: ${WORDS.join(', ')}`);
  },
);

test.each([
  ['1m30s', 90_000],
  ['1H 30 min', 5_400_000],
  ['1h2m3s4ms', 3_723_004],
  ['1.5m', 90_000],
])('the duration %j is %i ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each(['1m30', '30s1m', '1m1m', '1m-30s', 'm', ''])('%j is rejected as a duration', (text) => {
  expect(() => parseDuration(text)).toThrow('not a duration');
});

test.each([0, 500, 1500, 59_000, 60_000, 90_000, 3_661_000, 86_400_000])(
  '%i ms is unchanged after formatting and parsing',
  (ms) => {
    expect(
      [formatDuration(ms), formatSeconds(ms / 1000)].map((text) => parseDuration(text)),
    ).toEqual([ms, ms]);
  },
);

test('printable escapes terminal control characters and line breaks', () => {
  expect(printable('a\x1b[2J\r\n\x9b\u202eé')).toBe('a\\x1b[2J\\x0d\\x0a\\x9b\\u{202e}é');
});

test('the virtual clock runs timers by due time, then in the order in which they were set', () => {
  const clock = new VirtualClock();
  const order = [];
  for (const [name, ms] of [
    ['c', 20],
    ['a', 10],
    ['b', 10],
    ['late', 21],
  ]) {
    clock.after(ms, () => order.push(name));
  }
  clock.after(5, () => order.push('cancelled'))();
  clock.advance(20);
  expect(order).toEqual(['a', 'b', 'c']);
  expect(clock.pending).toBe(1);
});
