// Sharing a port with other programs. test/interop covers real drivers, mgetty and ser2net.
import { execFileSync } from 'node:child_process';
import {
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { describe, test } from 'vitest';
import { portOpener } from '../../dist/src/io/open-port.js';
import { until } from '../support/program.js';
import { workbench } from '../support/workbench.js';

const NULL_LISTENER = { data: () => undefined, drain: () => undefined, closed: () => undefined };
const open = (device) =>
  new Promise((resolve) => portOpener(device, 115_200)(NULL_LISTENER, resolve));
const close = (port) => new Promise((resolve) => port.close(resolve));
const settingsOf = (device) => execFileSync('stty', ['-g', '-F', device], { encoding: 'utf8' });

let ptyCount = 0;
async function pty(t) {
  const bench = workbench(t);
  const name = `holdline-test-${process.pid}-${ptyCount++}`;
  const { device } = await bench.rawModem(name);
  return { bench, device, lock: `/var/lock/LCK..${name}` };
}

// These run one at a time: concurrent opens share one read of /proc/locks, which may be out of date.
describe('a serial port', () => {
  test('is locked while it is open, and can be opened again at once', async (t) => {
    const { device, lock } = await pty(t);
    const first = await open(device);
    t.expect(Number(readFileSync(lock, 'latin1'))).toBe(process.pid);
    t.expect((await open(realpathSync(device))).message).toContain('another line has it');
    first.close();
    await close(await open(device));
    t.expect(existsSync(lock)).toBe(false);
  });

  test('with a lock file is refused, and left as it was', async (t) => {
    const { device, lock } = await pty(t);
    const before = settingsOf(device);
    writeFileSync(lock, `${process.ppid}\n`);
    t.onTestFinished(() => rmSync(lock));
    const { code, message } = await open(device);
    t.expect([code, settingsOf(device)]).toEqual(['device', before]);
    t.expect(message).toContain(`(pid ${process.ppid}) has locked it (${lock})`);
  });

  test('with a flock is refused, and left as it was', async (t) => {
    const { bench, device } = await pty(t);
    const before = settingsOf(device);
    const holder = bench.start('flock', ['--no-fork', device, 'cat']);
    holder.type('locked');
    await holder.printed('locked');
    t.expect((await open(device)).message).toContain(`cat (pid ${holder.child.pid}) has it`);
    t.expect(settingsOf(device)).toBe(before);
  });

  test('lists a program that reads it, but not the one that holds the PTY master', async (t) => {
    const { bench, device } = await pty(t);
    const port = await open(device);
    const { child } = bench.start('cat', [device]);
    const users = () => new Promise((resolve) => port.findOtherUsers(resolve));
    await until(async () => (await users()).length);
    t.expect(await users()).toEqual([`cat (pid ${child.pid})`]);
    await close(port);
  });
});

test('processes whose device links share a base name do not lock each other out', async (t) => {
  const bench = workbench(t);
  const locks = new URL('../../dist/src/io/serial/locks.js', import.meta.url);
  const script = bench.write(
    'lock.mjs',
    `import { lockDevice } from '${locks}';
    const name = process.argv[2];
    process.stdin.once('data', () => {
      for (let round = 0; round < 500; round++) {
        lockDevice('.', '/dev/tty' + name, ['/' + name + '/modem']).release();
      }
      process.exit();
    });
    console.log('ready');`,
  );
  const programs = ['a', 'b', 'c'].map((name) => bench.start(process.execPath, [script, name]));
  await Promise.all(programs.map((program) => program.printed('ready')));
  for (const program of programs) program.type('go');
  t.expect(await Promise.all(programs.map(({ exited }) => exited))).toEqual([0, 0, 0]);
  t.expect(readdirSync(bench.folder)).toEqual(['lock.mjs']);
});
