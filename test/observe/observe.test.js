import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { CallLog } from '../../src/observe/call-log.ts';
import { EventFeed } from '../../src/observe/event-feed.ts';
import { jsonLine, textLine } from '../../src/observe/log-line.ts';
import { Metrics } from '../../src/observe/metrics.ts';
import { Pcap } from '../../src/observe/pcap.ts';
import { Problems } from '../../src/observe/problems.ts';
import { statusTable } from '../../src/observe/status-table.ts';
import { limitWarnings } from '../../src/observe/warning-limit.ts';
import { avp, hex, join } from '../support/wire.js';
import { recordingContext, scripted } from '../support/world.js';

function memoryFile(content = '') {
  const file = {
    bytes: join(content),
    full: false,
    isRegular: true,
    prepend: (head) => (file.bytes = join(head, file.bytes)),
    sync: () => undefined,
    read: (at, length) => file.bytes.subarray(at, at + length),
  };
  file.write = (more) => !file.full && Boolean((file.bytes = join(file.bytes, more)));
  return Object.defineProperty(file, 'size', { get: () => file.bytes.length });
}

test('control characters from a peer never reach logs, JSON or the status table raw', () => {
  const hostName = 'evil\n\x1b[2J\u009b\u202e';
  const { lac, log } = scripted({
    peer: { extra: [avp(7, Buffer.from(hostName))] },
    lac: { trace: true },
  });
  const shown = [
    ...log.events.map(textLine),
    ...log.events.map(jsonLine),
    ...statusTable(lac.status()).split('\n'),
  ];
  expect(shown.filter((line) => line.includes('evil'))).toHaveLength(5);
  expect(shown.join('')).toMatch(/^[ -~]+$/);
  expect(JSON.parse(jsonLine(log.last('tunnel-up'))).hostName).toBe(hostName);
});

test('repeated warnings are limited and counted, and other events are not', () => {
  const clock = new VirtualClock();
  const seen = [];
  const sink = limitWarnings(clock, (event) => seen.push(event.message ?? event.event));
  const warn = (code) => sink({ event: 'warning', code, message: code });
  for (let count = 0; count < 1000; count++) warn('a');
  warn('b');
  clock.advance(60_000);
  warn('a');
  expect(seen).toEqual([
    'a',
    'a',
    'a',
    'a',
    'a (no more like this for a minute)',
    'b',
    'a (and 995 like it before)',
  ]);
  for (let count = 0; count < 100; count++) sink({ event: 'hold' });
  expect(seen).toHaveLength(107);
});

test('records are written after a full disk recovers, and not onto an incomplete line', () => {
  const file = memoryFile('{"torn');
  const log = new CallLog(file);
  file.full = true;
  log.onEvent({ event: 'call-record', version: 1, line: 'a' });
  file.full = false;
  log.onEvent({ event: 'call-record', version: 1, line: 'b' });
  expect(file.bytes.toString().split('\n')).toEqual([
    '{"torn',
    ...['a', 'b'].map((line) => `{"event":"call-record","version":1,"line":"${line}"}`),
    '',
  ]);
});

test('a capture has raw IPv6 packets, and never overwrites another file', () => {
  const file = memoryFile();
  new Pcap(file).write(
    new Date(1500),
    hex('abcd'),
    { host: '::1', port: 1 },
    { host: '2001:db8::', port: 2 },
  );
  expect(file.bytes.subarray(24)).toEqual(
    hex(
      `01000000 20a10700 32000000 32000000  60000000 000a 1140 ${'00'.repeat(15)}01 20010db8${'00'.repeat(12)} 0001 0002 000a 2650 abcd`,
    ),
  );
  expect(() => new Pcap(memoryFile('my notes'))).toThrow('not a capture');
});

test.for([
  ['IPv4', '192.0.2.1'],
  ['IPv6', '::1'],
])(
  'a capture of %s that is truncated gets its header again, and keeps every packet',
  ([, host]) => {
    const file = memoryFile();
    const write = (pcap) =>
      pcap.write(new Date(0), hex('abcd'), { host, port: 1 }, { host, port: 2 });
    const pcap = new Pcap(file);
    write(pcap);
    const [header, record] = [file.bytes.subarray(0, 24), file.bytes.subarray(24)];

    file.bytes = join();
    write(pcap);
    expect(file.bytes).toEqual(join(header, record));
    // The file is truncated between the size check and the write.
    file.bytes = record;
    write(pcap);
    expect(file.bytes).toEqual(join(header, record, record));
    // The file already lacks its header when it is opened.
    file.bytes = record;
    write(new Pcap(file));
    expect(file.bytes).toEqual(join(header, record, record));
    // The file is truncated while the disk is still full.
    Object.assign(file, { bytes: join(), full: true });
    write(pcap);
    file.full = false;
    write(pcap);
    expect(file.bytes).toEqual(join(header, record));
  },
);

test('a slow reader of events gets a warning at the gap, with the number that it missed', () => {
  const seen = [];
  let room = 2;
  const feed = new EventFeed(
    new VirtualClock(),
    (line) => room-- > 0 && seen.push(JSON.parse(line)),
  );
  for (let count = 1; count <= 5; count++) feed.onEvent({ count });
  room = 10;
  feed.onEvent({ count: 6 });
  feed.onCaughtUp();
  feed.onCaughtUp();
  feed.onEvent({ count: 7 });
  expect(seen).toMatchObject([
    { count: 1 },
    { count: 2 },
    { event: 'warning', code: 'events-missed', missed: 4 },
    { count: 7 },
  ]);
});

test('a problem warns once and is listed until it clears', () => {
  const context = recordingContext(new VirtualClock());
  const problems = new Problems(context);
  const codes = () => problems.current.map(({ code }) => code);
  const disk = problems.createLatch('pcap');
  disk.raise('the disk is full');
  disk.raise('the disk is full');
  expect([codes(), context.events.length]).toEqual([['pcap'], 1]);
  expect(statusTable({ lines: [], tunnels: [], problems: problems.current })).toMatch(
    /\n\nProblem since \S+: the disk is full$/,
  );
  disk.clear();
  expect(codes()).toEqual([]);
});

test('metrics count holds that end in a resume or a hang-up, and include no caller ID', async () => {
  const { lac, log, say, call, run } = scripted();
  const metrics = new Metrics(log.counters, () => ({
    ...lac.status(),
    draining: false,
    problems: [],
  }));
  say('NMBR=5550142');
  call('CONNECT', '+PMHR: 5');
  run(2900);
  say('CONNECT', '+PMHR: 5');
  run(6900);
  say('NO CARRIER');
  log.events.forEach((event) => metrics.onEvent(event));
  const text = await metrics.registry.metrics();
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'holdline_holds_total 2',
      'holdline_hold_duration_seconds_sum 10',
      'holdline_calls_total{outcome="carrier-lost"} 1',
      'holdline_tunnels_up 1',
    ]),
  );
  expect([text.includes('5550142'), await metrics.registry.metrics()]).toEqual([false, text]);
});
