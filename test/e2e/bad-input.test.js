import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { runInProcess } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { workbench } from '../support/workbench.js';

const LNS = '--lns 127.0.0.1:9';
/** A DNS label may not be this long, so the resolver rejects it without a network query. */
const NO_HOST = `${'x'.repeat(64)}.invalid`;

function expectRefusal(t, { status, stdout, stderr }, expectedStatus, hint) {
  t.expect([status, stdout]).toEqual([expectedStatus, '']);
  t.expect(stderr).toMatch(/^holdline: [^\n]+\n$/);
  t.expect(stderr).toContain(hint);
}

describe('bad input gets a one-line error with a hint', () => {
  test.for([
    [`run missing ${LNS}`, 1, 'no such device; plug the modem in'],
    [`run notes ${LNS}`, 1, 'not a serial device'],
    [`run missing --lns ${NO_HOST}`, 1, 'cannot resolve host'],
    ['run missing --lns [::1] --bind 127.0.0.1:0', 1, 'its IP version'],
    ['run missing', 2, 'add --lns'],
    [`run ${LNS}`, 2, 'name a device'],
    [
      `run missing ${LNS} --hold-timeout 7m`,
      2,
      '--hold-timeout: "7m" is not a V.92 hold timeout; did you mean "6m"?',
    ],
    [`run missing ${LNS} --hold-timout 1m`, 2, 'Did you mean --hold-timeout?'],
    [`run missing ${LNS} --record notes`, 1, 'cannot record to'],
    [`run missing ${LNS} --record /proc/a/b`, 1, 'cannot record to'],
    ['selftest missing --number 1', 2, 'add --caller DEVICE'],
    ['selftest missing --caller notes --number 1', 1, 'not a serial device'],
    ['check --config notes', 2, 'notes: line 1'],
    ['replay notes', 2, 'notes: line 1: not a transcript'],
    ['replay missing', 2, 'no such file'],
    ['replay .', 2, 'it is a folder'],
    ['probe missing', 1, 'no such device'],
    ['scrub notes', 2, 'notes: line 1: not a transcript'],
    ['emulate --link modem --scenario /dev/null', 2, 'the scenario has no steps'],
    ['emulate', 2, '--link'],
    ['emulate --link notes', 2, 'exists already'],
    ['emulate --link missing/modem', 1, 'a folder that you can write to'],
    ['lns --listen 0.0.0.0:0', 2, 'add --secret-file or --allow'],
    ['lns --exec no-such-pppd', 2, 'cannot find the program'],
    ['status --control missing', 1, 'start "holdline run"'],
  ])('%s', async ([command, status, hint], t) => {
    const { folder, write } = scratch(t);
    const notes = write('notes', 'my notes\n');
    expectRefusal(t, await runInProcess(command.split(' '), folder), status, hint);
    t.expect(readFileSync(notes, 'utf8')).toBe('my notes\n');
  });
});

describe.concurrent('in a process of its own,', () => {
  test('run refuses a busy device, a busy UDP port, and an unrelated file as socket or capture', async (t) => {
    const bench = workbench(t);
    const [modem, free, lns] = await Promise.all([
      bench.rawModem(),
      bench.rawModem('free'),
      bench.lns(),
    ]);
    await bench.bridge(modem.device, '--lns', lns.address);
    const run = (...args) => bench.finish('run', '--lns', lns.address, ...args);
    expectRefusal(t, await run(modem.device), 1, 'the device is busy: holdline (pid ');
    expectRefusal(t, await run(free.device, '--bind', lns.address), 1, 'the address is in use');
    expectRefusal(
      t,
      await run(free.device, '--control', bench.write('notes', 'my notes')),
      1,
      'is not a socket',
    );
    expectRefusal(t, await run(free.device, '--pcap', 'notes'), 2, 'choose another --pcap');
    t.expect(readFileSync(bench.path('notes'), 'utf8')).toBe('my notes');
  });

  test('probe reports a modem that does not respond', async (t) => {
    const bench = workbench(t);
    const { device } = await bench.emulator('modem', '--quirk', 'mute');
    expectRefusal(
      t,
      await bench.finish('probe', device),
      1,
      'no answer to AT commands at 115200 baud',
    );
  });
});
