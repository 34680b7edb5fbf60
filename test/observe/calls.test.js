// Tests `holdline calls` on files, in this process.
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parsePeriod } from '../../src/core/local-time.ts';
import { describeEnd, describeSpeed } from '../../src/observe/call-text.ts';
import { csvRow } from '../../src/observe/csv.ts';
import { readLatestCalls } from '../../src/service/calls/read-log.ts';
import { runInProcess } from '../support/cli.js';
import { ROOT, SAVED_AS, scratch } from '../support/files.js';

// The clocks of this zone went back on 1 November 2026.
beforeAll(() => void vi.stubEnv('TZ', 'America/New_York'));
afterAll(() => void vi.unstubAllEnvs());

const stored = (name) => join(ROOT, 'test/stored', name);
const RELEASED = JSON.parse(readFileSync(stored('272a364/calls.jsonl'), 'utf8'));

const call = (start, more) => ({
  ...RELEASED,
  ...{ start: `2026-${start}:00.000Z`, end: `2026-${start}:59.000Z`, line: '/dev/ttyACM0' },
  ...{ onlineSeconds: 50.1, heldSeconds: 0, bytesUp: 100, bytesDown: 2000, holds: [], ...more },
});
const jsonl = (...calls) => calls.map((each) => `${JSON.stringify(each)}\n`).join('');
const NO_USAGE = { txSpeed: null, modemReason: null, onlineSeconds: 0, bytesUp: 0, bytesDown: 0 };

const CALLS = [
  call('11-01T03:30', { user: 'win98', calling: '5550142' }),
  call('11-01T04:30', {
    user: 'win98',
    calling: '+15550177',
    heldSeconds: 7200.2,
    line: 'support',
  }),
  call('11-02T04:30', {
    user: 'palm',
    calling: null,
    called: '5550100',
    finalTxSpeed: 4800,
    finalRxSpeed: 4800,
  }),
  call('11-02T05:30', { ...NO_USAGE, reason: 'missed', detail: 'no LNS is up', calling: '911' }),
];

async function calls(t, flags = [], files = { 'calls.jsonl': jsonl(...CALLS) }) {
  const { folder, write } = scratch(t);
  for (const [name, content] of Object.entries(files)) write(name, content);
  const result = await runInProcess(['calls', 'calls.jsonl', ...flags], folder);
  const lines = result.stdout.split('\n').filter(Boolean);
  return { ...result, lines, json: () => lines.map((line) => JSON.parse(line)) };
}

const indexesOf = ({ json }) =>
  json().map(({ start }) => CALLS.findIndex((c) => c.start === start));

test('the table is in local time, and ends with the totals', async (t) => {
  const { lines, status, stderr } = await calls(t);
  expect([status, stderr]).toEqual([0, '']);
  expect(lines.map((line) => line.split(/ {2,}/).slice(0, 9).join('|'))).toEqual([
    'START|LINE|CALLER|USER|SPEED|ONLINE|HELD|UP|DOWN',
    '2026-10-31 23:30:00|/dev/ttyACM0|5550142|win98|33600|50s|0s|100 B|2000 B',
    '2026-11-01 00:30:00|support|+15550177|win98|33600|50s|2h|100 B|2000 B',
    '2026-11-01 23:30:00|/dev/ttyACM0|unknown|palm|33600, then 4800|50s|0s|100 B|2000 B',
    '2026-11-02 00:30:00|/dev/ttyACM0|911|-|-|-|-|-|-',
    '3 calls and 1 missed: online 2m30s, held 2h, 300 B up, 6000 B down',
  ]);
  expect(lines[4]).toContain('the call was not answered (no LNS is up)');
});

test.for([
  ['--since 2026-11-01 --until 2026-11-01', [1, 2]],
  ['--until 2026-10', [0]],
  ['--since 2026-11-01T23:30', [2, 3]],
  ['--until 2026-11-01T05:30+01:00', [0]],
  ['--user win98', [0, 1]],
  ['--user palm --user win98 --line ttyACM0', [0, 2]],
  ['--line /dev/ttyACM0 --reason missed', [3]],
  ['--number 555*', [0, 2]],
  ['--number +1-555-0177', [1]],
  ['--number withheld', [2]],
  ['--user nobody', []],
])('%s selects the calls %j', async ([flags, expected], t) => {
  expect(indexesOf(await calls(t, ['--json', ...flags.split(' ')]))).toEqual(expected);
});

test.each([
  ['today', '2026-11-02T05:00', '2026-11-03T05:00'],
  ['Yesterday', '2026-11-01T04:00', '2026-11-02T05:00'],
  ['7d', '2026-10-26T12:00', '2026-10-26T12:00'],
  ['1h30m', '2026-11-02T10:30', '2026-11-02T10:30'],
  ['2026-12', '2026-12-01T05:00', '2027-01-01T05:00'],
  ['2026-11-02T12:00:00.000Z', '2026-11-02T12:00', '2026-11-02T12:00'],
])('the time %s is from %s to %s UTC', (text, start, end) => {
  expect(parsePeriod(text, new Date('2026-11-02T12:00Z'))).toEqual({
    start: Date.parse(`${start}Z`),
    end: Date.parse(`${end}Z`),
  });
});

test.for([
  ['--since 2026-02-30', /--since: "2026-02-30" is not a time; write it like/],
  ['--until 11/01/2026', /--until: .* is not a time/],
  ['--since today --until 2020-01', /--since is not before --until/],
  ['--by users', /did you mean "user"/],
  ['--json --csv', /give only one/],
])('%s is a usage error', async ([flags, message], t) => {
  const { status, stdout, stderr } = await calls(t, flags.split(' '));
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
});

test('totals are by user, line or local day, in each format', async (t) => {
  const usage = { onlineSeconds: 100.2, heldSeconds: 7200.2, bytesUp: 200, bytesDown: 4000 };
  expect((await calls(t, ['--by', 'user', '--json'])).json()).toMatchObject([
    { user: 'palm', calls: 1 },
    { user: 'win98', calls: 2, missed: 0, ...usage },
    { user: null, calls: 0, missed: 1 },
  ]);
  expect((await calls(t, ['--by', 'day', '--csv'])).lines).toEqual([
    'day,calls,missed,onlineSeconds,heldSeconds,bytesUp,bytesDown',
    '2026-10-31,1,0,50.1,0,100,2000',
    '2026-11-01,2,0,100.2,7200.2,200,4000',
    '2026-11-02,0,1,0,0,0,0',
  ]);
  expect((await calls(t, ['--by', 'line'])).lines[1]).toMatch(/^\/dev\/ttyACM0 +2 +1 +1m40s/);
});

describe('the files', () => {
  const [a, b, c, d] = CALLS.map((each) => jsonl(each));

  test.for([
    {
      'calls.jsonl.10.gz': gzipSync(a),
      'calls.jsonl.2.gz': gzipSync(b),
      'calls.jsonl.1': c,
      'calls.jsonl': d,
    },
    { 'calls.jsonl-20261101.gz': gzipSync(a + b), 'calls.jsonl-20261102': c + d },
    { 'calls.2.jsonl.gz': gzipSync(a), 'calls-20261102.jsonl': b + c, 'calls.jsonl': d },
    { 'calls.jsonl.1': a + b, 'calls.jsonl.1.gz': gzipSync(a), 'calls.jsonl': c + d },
    {
      'calls.jsonl.bak': a,
      'calls-lns.jsonl': a,
      'calls-2.jsonl': a,
      'calls.jsonl': gzipSync(a + b + c + d),
    },
  ])('of rotation %# are read once each, oldest first', async (files, t) => {
    expect(indexesOf(await calls(t, ['--json'], files))).toEqual([0, 1, 2, 3]);
  });

  test.for(Object.keys(SAVED_AS).filter((name) => name !== 'no-break spaces'))(
    'may be saved as: %s',
    async (name, t) => {
      const result = await calls(t, ['--json'], { 'calls.jsonl': SAVED_AS[name](a + b) });
      expect([indexesOf(result), result.stderr]).toEqual([[0, 1], '']);
    },
  );

  test('may have torn lines, which are counted, and other events, which are not', async (t) => {
    const damaged = ['\0\0\0', 'null', '{}', b.slice(0, 90), 'x'.repeat(3e6)].join('\n');
    const odd = jsonl({ ...CALLS[1], start: 'soon' }, { ...CALLS[1], user: 7 }, { event: 'ring' });
    const text = `${a}${damaged}\n${odd}${jsonl({ version: 2 })}${c}${d.slice(0, -9)}`;
    const result = await calls(t, ['--json'], { 'calls.jsonl': text });
    expect([indexesOf(result), result.status]).toEqual([[0, 2], 0]);
    expect(result.stderr).toMatch(/skipped 8 lines.*\n.*1 record in a later format/);
  });

  test('that cannot be read are named, and the others are listed', async (t) => {
    const files = {
      'calls.jsonl.3.xz': 'x',
      'calls.jsonl.2.gz': gzipSync(a + b).subarray(0, -4),
      'calls.jsonl': d,
    };
    const result = await calls(t, ['--json'], files);
    expect([indexesOf(result), result.status]).toEqual([[0, 1, 3], 1]);
    expect(result.stderr).toMatch(/3\.xz: only gzip.*\n.*2\.gz: its compression is damaged/);
  });

  test('must exist, and a folder is no file', async (t) => {
    const missing = await calls(t, [], {});
    expect([missing.status, missing.stderr]).toEqual([1, expect.stringContaining('no such file')]);
    const { path } = scratch(t);
    mkdirSync(path('logs'));
    const { status, stdout, stderr } = await runInProcess(['calls', path('logs')]);
    expect([status, stdout, stderr]).toEqual([1, '', expect.stringContaining('it is a folder')]);
  });

  test.for(['calls.jsonl', '45a2b6a/calls.jsonl', '272a364/calls.jsonl'])(
    'of the release that wrote %s are read whole',
    async (name) => {
      const run = (...flags) => runInProcess(['calls', stored(name), ...flags]);
      expect((await run('--json')).stdout).toBe(readFileSync(stored(name), 'utf8'));
      expect((await run()).stdout).toMatch(/ \d{5} .*\n\n1 call and 0 missed/);
      expect((await run('--csv')).stdout).not.toMatch(/undefined|null|NaN/);
    },
  );

  test("give the page its latest calls, from a large file's end and from rotated files", async (t) => {
    const { write } = scratch(t);
    write('calls.jsonl.2.gz', gzipSync(a + b));
    write('calls.jsonl.1', '');
    const path = write('calls.jsonl', `${c}{"torn\n${d}`);
    expect(await readLatestCalls(path, 3)).toEqual(CALLS.slice(1));
    write('calls.jsonl', a.repeat(4000) + d);
    expect(await readLatestCalls(path, 2)).toEqual([CALLS[0], CALLS[3]]);
  });
});

describe("a caller's text", () => {
  test.each([
    ['=1+1', "'=1+1"],
    ['+15550177', "'+15550177"],
    ['-2', "'-2"],
    ['@SUM(A1)', "'@SUM(A1)"],
    [' =A1', "' =A1"],
    ['\t=A1', "'\\x09=A1"],
    ['＝1', "'＝1"],
    ['007', "'007"],
    ['1/2', "'1/2"],
    ['123456789012', "'123456789012"],
    ['TRUE', "'TRUE"],
    ['Mar-1', "'Mar-1"],
    ['a;=A1', `"a;'=A1"`],
    ['a","=A1\n', '"a"",""=A1\\x0a"'],
    ['5550142', '5550142'],
    ['jürgen', 'jürgen'],
    ['10.9.0.2', '10.9.0.2'],
  ])('%j is the CSV cell %s', (text, cell) => {
    expect(csvRow([text])).toBe(cell);
  });

  test.for([[], ['--csv'], ['--json'], ['--by', 'user'], ['--by', 'user', '--csv']])(
    'has no control character in the output of %j',
    async (flags, t) => {
      const files = { 'calls.jsonl': jsonl(call('11-01T03:30', { user: '=evil\x1b[2J\u202e\r' })) };
      const { stdout } = await calls(t, flags, files);
      expect(stdout).toMatch(flags.includes('--csv') ? /'=evil/ : /=evil/);
      expect(stdout).toMatch(/^[ -~\n]+$/);
    },
  );
});

test.each([
  [9.97, 'carrier-lost', 'NO CARRIER', 'the call ended on hold, at the timeout of 10s'],
  [
    10.2,
    'peer-closed',
    'CDN result 1 (loss of carrier)',
    'the call ended on hold, at the timeout of 10s',
  ],
  [
    4,
    'carrier-lost',
    'NO CARRIER',
    'the caller hung up or the carrier was lost, on hold (NO CARRIER)',
  ],
  [30, 'carrier-lost', 'NO CARRIER', 'the call ended on hold, after the timeout of 10s'],
  [10, 'operator', null, 'the operator hung up, on hold'],
  [10, 'constructor', null, 'constructor, on hold'],
])(
  'a call that ends %d s into a hold of 10 s, as %s, is described',
  (seconds, reason, detail, text) => {
    const holds = [{ seconds, timeoutCode: 1, resumed: false }];
    expect(describeEnd({ reason, detail, modemReason: null, holds })).toBe(text);
  },
);

test('a hold that only the modem noticed is described by its cause', () => {
  const call = { reason: 'carrier-lost', holds: [], modemReason: 'hold timed out (67)' };
  expect(describeEnd(call)).toMatch(/^the call ended on hold, at the timeout \(the modem/);
});

test('a final speed in only one direction is shown', () => {
  const call = { txSpeed: 33_600, rxSpeed: 33_600, finalTxSpeed: null, finalRxSpeed: 4800 };
  expect(describeSpeed(call)).toBe('33600, then ?/4800');
});
