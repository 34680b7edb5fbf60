// The files in 0.1.0/ were written by that release, from its emulator and from a scripted modem.
// Each .events.jsonl is what its `replay` printed.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { readLines } from '../../src/io/text-file.ts';
import { scrub } from '../../src/service/tools/scrub.ts';
import { readScenario } from '../../src/service/emulator/start.ts';
import { ROOT, scratch } from '../support/files.js';
import { replayEvents, comparableEvents } from './recorded-line.js';

const RELEASE_FOLDER = join(ROOT, 'test/transcript/0.1.0');
const transcriptsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.transcript'))
    .map((name) => [join(basename(folder), name), join(folder, name)]);

const scrubbed = (file) => [...scrub(file)].join('');

test.each(transcriptsIn(RELEASE_FOLDER))(
  '%s replays to the same events as in 0.1.0',
  async (_, file) => {
    const lines = readFileSync(file.replace(/transcript$/, 'events.jsonl'), 'utf8').trim();
    const before = lines.split('\n').map((line) => JSON.parse(line));
    const events = await replayEvents(file);
    // Release 0.1.0 dropped a frame that was due just as a hold began. A replay counts every frame
    // that was written, so the expected count is taken from the transcript.
    const framesDown = readFileSync(file, 'utf8').split('> "~').length - 1;
    const corrected = comparableEvents(before).map((event) =>
      'framesDown' in event ? { ...event, framesDown, bytesDown: expect.any(Number) } : event,
    );
    expect(comparableEvents(events)).toMatchObject(corrected);
    const timesOf = (all) =>
      all
        .filter(({ event }) => /^(connect|hold|resume|hangup)$/.test(event))
        .map(({ time }) => time);
    expect(timesOf(events)).toEqual(timesOf(before));
  },
);

test('every step of a scenario from 0.1.0 is parsed', () => {
  const steps = readScenario(readLines(join(RELEASE_FOLDER, 'hold.scenario'), 4096));
  expect(steps.map(({ verb }) => verb).join(' ')).toBe(
    'call ping hold expect wait resume ping hangup',
  );
});

/**
 * Serializes events with each phone number replaced by its order of first appearance, which
 * scrubbing must not change.
 */
function serializeAnonymously(events) {
  const numbers = [];
  const rank = (number) => (
    numbers.includes(number) || numbers.push(number),
    numbers.indexOf(number)
  );
  return JSON.stringify(
    comparableEvents(events),
    (key, value) => (/^call(ing|ed)$/.test(key) && value ? rank(value) : value),
    1,
  );
}

test.for([...transcriptsIn(RELEASE_FOLDER), ...transcriptsIn(join(ROOT, 'fixtures'))])(
  'scrubbed, %s has no number, name, path or password, and gives the same events',
  async ([, file], t) => {
    const text = scrubbed(file);
    expect(text).not.toMatch(/55501|CALLER|CAF|\/tmp|alice|hunter2/);
    const copy = scratch(t).write('a', text);
    expect(serializeAnonymously(await replayEvents(copy))).toBe(
      serializeAnonymously(await replayEvents(file)),
    );
  },
);

test('scrub removes numbers and paths from commands, replies, comments and the header', (t) => {
  const file = scratch(t).write(
    'a',
    String.raw`holdline-transcript 1
      origin: recorded by holdline 0.1.0 on the serial port /home/alice/modem
      called-number: 5550199
      note: alice's line
      # alice called
      0 > "ATI3\r"
      0 < "/home/alice/tty, serial 99887766\r\nOK\r\n"
      1 > "AT+CPIN=\"4711\"\r"
      1 < "AT+CPIN=\"4711\"\r\r\nOK\r\n"
      2 < "RING\r\nCALLER NUMBER: (555) 010-0142\r\nFROM: alice\r\n"
      3 > "ATDT5550199\r"`,
  );
  expect(scrubbed(file)).toBe(String.raw`holdline-transcript 1
origin: recorded by holdline 0.1.0 on the serial port, scrubbed
called-number: 0000001
payload: masked

0.000 > "ATI3\r"
0.000 < "/dev/modem serial xxxxxxxx\r\nOK\r\n"
1.000 > "AT+CPIN=\"x\"\r"
1.000 < "AT+CPIN=\"x\"\r\r\nOK\r\n"
2.000 < "RING\r\nDATE=0 NMBR=0000002\r\nxxxxxxxxxxx\r\n"
3.000 > "ATDT0000001\r"
`);
});
