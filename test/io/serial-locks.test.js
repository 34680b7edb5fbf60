import { execFileSync } from 'node:child_process';
import { linkSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lockDevice } from '../../src/io/serial/locks.ts';
import { scratch } from '../support/files.js';

const LIVE_PID = process.ppid;
/** Linux never assigns this PID: all PIDs are below it. */
const DEAD_PID = 2 ** 22;
const fhs = (pid) => `${String(pid).padStart(10)}\n`;
const binary = (pid) => Buffer.from(Int32Array.of(pid).buffer);

test('a world-readable lock in FHS format is created for every name, and release removes it', (t) => {
  const { folder, path } = scratch(t);
  const locks = lockDevice(folder, '/dev/pts/7', ['/dev/modem']);
  expect(readdirSync(folder).sort()).toEqual(['LCK..7', 'LCK..modem', 'LCK..pts_7']);
  expect(readFileSync(path('LCK..modem'), 'latin1')).toBe(fhs(process.pid));
  expect([statSync(path('LCK..modem')).mode & 0o777, locks.failure]).toEqual([0o644, undefined]);
  locks.release();
  expect(readdirSync(folder)).toEqual([]);
});

test.for([
  ['LCK..ttyS0', fhs(LIVE_PID), `pid ${LIVE_PID}`],
  ['LCK..modem', fhs(LIVE_PID), `pid ${LIVE_PID}`],
  ['LCK..ttyS0', `${LIVE_PID} minicom root\n`, `pid ${LIVE_PID}`],
  ['LCK..ttyS0', '1', 'pid 1'],
  ['LCK..ttyS0', binary(LIVE_PID), `pid ${LIVE_PID}`],
  ['LCK..ttyS0', '', 'another program'],
])(
  'an existing %s that contains %j prevents locking, and is not changed',
  ([name, content, holder], t) => {
    const { folder, write } = scratch(t);
    const file = write(name, content);
    expect(() => lockDevice(folder, '/dev/ttyS0', ['/dev/modem'])).toThrow(holder);
    expect([readdirSync(folder), readFileSync(file)]).toEqual([[name], Buffer.from(content)]);
  },
);

test.for([
  fhs(DEAD_PID),
  binary(DEAD_PID),
  fhs(process.pid),
  fhs(0),
  fhs(-1),
  '',
  'junk',
  '9'.repeat(99),
])('an old lock that contains %j is stale, and is replaced', (content, t) => {
  const { folder, write } = scratch(t);
  const file = write('LCK..ttyS0', content);
  utimesSync(file, 1, 1);
  const locks = lockDevice(folder, '/dev/ttyS0', []);
  expect(readFileSync(file, 'latin1')).toBe(fhs(process.pid));
  locks.release();
  expect(readdirSync(folder)).toEqual([]);
});

test.for(['LCK.166.000', `LCK...${LIVE_PID}`, 'copy'])(
  "another program's lock is respected even if %s is a hard link to it",
  (linkName, t) => {
    const { folder, path, write } = scratch(t);
    linkSync(write('LCK..modem', fhs(LIVE_PID)), path(linkName));
    expect(() => lockDevice(folder, '/dev/ttyACM0', ['/dev/modem'])).toThrow(`pid ${LIVE_PID}`);
  },
);

test("a lock named after the device's major and minor numbers is respected", (t) => {
  const { folder, write } = scratch(t);
  write('LCK.001.003', fhs(LIVE_PID));
  expect(() => lockDevice(folder, '/dev/null', [])).toThrow('LCK.001.003');
  lockDevice(folder, '/dev/zero', []).release();
});

test('a lock whose PID now belongs to a thread, as after a container restart, is stale', (t) => {
  const { folder, write } = scratch(t);
  const thread = readdirSync('/proc/self/task').find((id) => Number(id) !== process.pid);
  const file = write('LCK..ttyS0', fhs(thread));
  const locks = lockDevice(folder, '/dev/ttyS0', []);
  expect(readFileSync(file, 'latin1')).toBe(fhs(process.pid));
  locks.release();
});

test('two devices whose symlinks have the same base name can both be locked', (t) => {
  const { folder } = scratch(t);
  const first = lockDevice(folder, '/dev/ttyS0', ['/a/modem']);
  lockDevice(folder, '/dev/ttyS1', ['/b/modem']).release();
  expect(readdirSync(folder).sort()).toEqual(['LCK.._a_modem', 'LCK..modem', 'LCK..ttyS0']);
  expect(() => lockDevice(folder, '/dev/ttyS0', [])).toThrow('busy');
  first.release();
});

test('a lock that another program has taken over is not removed', (t) => {
  const { folder, write } = scratch(t);
  const locks = lockDevice(folder, '/dev/ttyS0', []);
  write('LCK..ttyS0', fhs(LIVE_PID));
  locks.release();
  expect(readdirSync(folder)).toEqual(['LCK..ttyS0']);
});

test('a symlink at the path of a lock is not followed, and a pipe there does not block', (t) => {
  const { folder, path, write } = scratch(t);
  symlinkSync(write('precious', 'data'), path('LCK..ttyS0'));
  execFileSync('mkfifo', [path('LCK..ttyS1')]);
  utimesSync(path('LCK..ttyS1'), 1, 1);
  const failures = ['ttyS0', 'ttyS1'].map((name) => lockDevice(folder, `/dev/${name}`, []).failure);
  expect([failures, readFileSync(path('precious'), 'utf8')]).toEqual([
    ['EEXIST', undefined],
    'data',
  ]);
});

test('if the lock folder is missing, lockDevice reports ENOENT and does not throw', (t) => {
  expect(lockDevice(scratch(t).path('missing'), '/dev/ttyS0', []).failure).toBe('ENOENT');
});
