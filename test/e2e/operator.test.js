// Tests --on-event and `holdline calls` with a real bridge, real programs and real pipes.
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'vitest';
import { isRunning } from '../../dist/src/io/processes.js';
import { HOLDLINE, until } from '../support/program.js';
import { connect, workbench } from '../support/workbench.js';

const readIfThere = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

test.concurrent(
  'a program gets the events of a call and an unplugged modem, and calls lists the call',
  async (t) => {
    const bench = workbench(t);
    const [modem, other, peer] = await Promise.all([
      bench.rawModem(),
      bench.rawModem('other'),
      bench.rawPeer(),
    ]);
    // A shell would expand this name.
    const file = bench.path('$HOME;x');
    const flags = ['--on-event', `tee -a ${file}`, '--call-log', 'my-calls.jsonl'];
    const bridge = await bench.bridge(modem.device, other.device, '--lns', peer.address, ...flags);
    await bridge.event('line-ready', 2);
    modem.say('NMBR=5550142');
    await connect(modem, peer);
    modem.socat.kill();
    await until(() => readIfThere(file).includes('line-down'));

    const { stdout } = await bench.finish('calls');
    t.expect(stdout).toMatch(/5550142 .* 33600 .*became unavailable\n\n1 call/);

    // A stop gives the program the record of the call that it ends, and no `tunnel-down`.
    other.say('RING');
    await bridge.event('answer', 2);
    await bridge.stop();
    t.expect(readIfThere(file).trim().split('\n').map(JSON.parse)).toMatchObject([
      { event: 'call-record', calling: '5550142', reason: 'device-lost' },
      { event: 'line-down', line: modem.device },
      { event: 'call-record', line: other.device, reason: 'shutdown' },
    ]);

    bench.write('long.jsonl', readIfThere(bench.path('my-calls.jsonl')).repeat(5000));
    const script = `gzip < long.jsonl | { "$0" "$1" calls - --csv; echo $? >&2; } | head -n 2`;
    const pipe = bench.start('sh', ['-c', script, process.execPath, HOLDLINE]);
    await pipe.exited;
    t.expect([pipe.stdout, pipe.stderr]).toEqual([
      t.expect.stringMatching(/^start,.*\n.*,5550142,.*\n$/),
      '0\n',
    ]);
  },
);

test.concurrent(
  "a program's failure is a warning, and a stop kills one that hangs, with its child",
  async (t) => {
    const bench = workbench(t);
    const script = bench.write(
      'program',
      `[ -e failed ] || { : > failed; echo 'no route' >&2; exit 3; }
     trap '' TERM; sleep 100 & echo $! > pid; wait`,
    );
    const lns = await bench.lns('--on-event', `sh ${script}`, '--on-event-type', 'drain');
    await bench.finish('drain');
    t.expect((await lns.event('warning')).message).toContain('exited with status 3 (no route)');
    await bench.finish('undrain');
    const pid = await until(() => Number(readIfThere(bench.path('pid'))));
    t.expect(await lns.stop()).toBe(0);
    await until(() => !isRunning(pid));
    t.expect(lns.named('warning')[1].message).toContain('holdline stopped before');
  },
);
