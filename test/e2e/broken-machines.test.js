// The real CLI on a machine that lacks something it needs. test/interop covers containers and USB
// drivers.
import { describe, test } from 'vitest';
import { HOLDLINE } from '../support/program.js';
import { workbench } from '../support/workbench.js';

/** Scripts that are preloaded into the process before holdline starts. */
const FAULTS = {
  noBinding: `process.dlopen = () => { throw new Error('wrong ELF class: ELFCLASS32'); };`,
  macOS: `Object.defineProperty(process, 'platform', { value: 'darwin' });`,
  helperDies: `process.execPath = '/bin/false';`,
};

function machineWith(t, fault) {
  const bench = workbench(t);
  const preload = bench.write('fault.cjs', FAULTS[fault]);
  const start = (...args) => bench.start(process.execPath, ['-r', preload, HOLDLINE, ...args]);
  const finish = async (...args) => {
    const program = start(...args);
    await program.exited;
    return program;
  };
  return { ...bench, start, finish };
}

describe.concurrent('on a broken or unsupported machine', () => {
  test('without the native binding, only a local port fails, and says why', async (t) => {
    const { finish } = machineWith(t, 'noBinding');
    const cause = t.expect.stringMatching(/native binding.*wrong ELF class.*rfc2217:/);
    const device = ['/dev/null', '--lns', '127.0.0.1'];
    const [help, remote, run, check] = await Promise.all([
      finish('--help'),
      finish('probe', 'rfc2217://127.0.0.1:1'),
      finish('run', ...device),
      finish('check', ...device),
    ]);
    t.expect(help).toMatchObject({ status: 0, stderr: '' });
    t.expect(run).toMatchObject({ status: 1, stderr: cause });
    t.expect(check).toMatchObject({ status: 0, stderr: cause });
    t.expect(remote.stderr).toContain('nothing listens there');
  });

  test('without the native binding, the demo still works', async (t) => {
    await machineWith(t, 'noBinding').start('demo').printed('-- MDMST H=1');
  });

  test('on macOS, the error says that Linux is required', async (t) => {
    const { finish } = machineWith(t, 'macOS');
    const commands = [
      ['probe'],
      ['run', '/dev/cu.usbmodem1', '--lns', '127.0.0.1'],
      ['serve', 'COM3'],
    ];
    for (const { status, stderr } of await Promise.all(commands.map((words) => finish(...words)))) {
      const lines = stderr.trim().split('\n');
      t.expect([status, lines.at(-1)]).toEqual([
        1,
        t.expect.stringMatching(/Linux.*this is macOS/),
      ]);
    }
  });

  test('a helper process that exits at start-up is reported', async (t) => {
    const { status, stderr } = await machineWith(t, 'helperDies').finish('probe', '/dev/null');
    t.expect([status, stderr]).toEqual([
      1,
      t.expect.stringMatching(/helper process.*ended \(status 1\); check/),
    ]);
  });

  test('check warns of a missing device, an unmatched glob and a path that is not a serial device', async (t) => {
    const bench = workbench(t);
    const devices = [
      bench.path('gone'),
      bench.path('none*'),
      bench.folder,
      (await bench.rawModem()).device,
    ];
    const { status, stderr } = await bench.finish('check', ...devices, '--lns', '127.0.0.1');
    t.expect([status, ...stderr.trim().split('\n')]).toEqual([
      0,
      ...['gone: no such device', 'nothing matches', 'not a serial device'].map((words) =>
        t.expect.stringContaining(words),
      ),
    ]);
  });
});
