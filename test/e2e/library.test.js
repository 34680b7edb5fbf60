import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { HOLDLINE } from '../support/program.js';
import { workbench } from '../support/workbench.js';

// Load with Node's own `require`, which fails if the package has a top-level await anywhere.
const { HoldlineError, startEmulator, startLac, startLns } = createRequire(import.meta.url)(
  'holdline',
);

async function started(t, starting) {
  const service = await starting;
  t.onTestFinished(() => service.stop());
  return service;
}

const codeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error instanceof HoldlineError && error.code,
  );

describe.concurrent('the library', () => {
  test('each side waits for two holds, and `quit` ends the emulator', async (t) => {
    const link = workbench(t).path('modem');
    const lns = await started(t, startLns({ listen: '127.0.0.1:0' }));
    const modem = await started(t, startEmulator({ link, training: '50ms' }));
    const lac = await started(
      t,
      startLac({ devices: link, commandGap: '10ms', lns: `127.0.0.1:${lns.address.port}` }),
    );

    await Promise.all([modem.play('call\nping'), modem.play('hold\nresume\nping\nhold')]);
    for (const side of [lac, lns]) {
      const [first, second] = [await side.waitFor('hold'), await side.waitFor('hold')];
      t.expect([first.timeoutSeconds, second.time > first.time]).toEqual([240, true]);
      t.expect(await codeOf(side.waitFor('hold', 10))).toBe('timeout');
    }
    await modem.waitFor('state', { where: ({ state }) => state === 'held' });
    t.expect(await codeOf(modem.play('ping'))).toBe('step-failed');

    await modem.play('hangup\nquit\ncall');
    t.expect(existsSync(link)).toBe(false);
    t.expect(await codeOf(modem.play('wait 0'))).toBe('stopped');
    t.expect(await lns.waitFor('hangup')).toMatchObject({ reason: 'peer-closed' });
  });

  test('stop rejects pending and later calls, and removes the PTY link', async (t) => {
    const link = workbench(t).path('modem');
    const modem = await startEmulator({ link });
    const pending = [
      modem.play('unplug\nplug\nwait 1h'),
      modem.play('call'),
      modem.waitFor('pong'),
    ];
    await modem.waitFor('step', { where: ({ text }) => text === 'plug' });
    await modem.stop();
    const codes = await Promise.all([...pending, modem.play('call')].map(codeOf));
    t.expect([new Set(codes), existsSync(link)]).toEqual([new Set(['stopped']), false]);
  });

  test('errors have a code', async (t) => {
    const bench = workbench(t);
    const lns = await started(t, startLns({ listen: '127.0.0.1:0' }));
    const address = `127.0.0.1:${lns.address.port}`;
    const failures = {
      usage: startLac({ devices: 'modem', lns: address, holdTimeout: '5m' }),
      device: startLac({ devices: bench.path('missing'), lns: address }),
      listen: startLns({ listen: address }),
      file: startLns({ listen: '127.0.0.1:0', callLog: bench.path('missing/calls') }),
      'no-such-line': (async () => lns.hangup('session-1'))(),
    };
    t.expect(await Promise.all(Object.values(failures).map(codeOf))).toEqual(Object.keys(failures));
  });
});

describe.concurrent('the CI recipe in docs/emulator.md', () => {
  const [, recipe] = /```sh\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/emulator.md'), 'utf8'));
  const HOLD = 'call\nping\nhold\nresume\nping\nhangup';

  test.for([
    ['passes when the hold is reported', HOLD, 'rfc3573', /"held":true.*"held":false/s, true],
    ['fails on a typo', 'call\nhodl', 'rfc3573', /did you mean "hold"/, false],
    ['fails when no MDMST is sent', HOLD, 'none', /no MDMST/, false],
  ])('%s', async ([, scenario, advertise, output, passes], t) => {
    const bench = workbench(t);
    const lns = await started(t, startLns({ listen: '127.0.0.1:0', advertise }));
    const command = `#!/bin/sh\nexec "${process.execPath}" "${HOLDLINE}" "$@"\n`;
    chmodSync(bench.write('holdline', command), 0o700);
    bench.write('hold.scenario', scenario);
    const PATH = `${bench.folder}:${process.env.PATH}`;
    const env = { ...bench.env, PATH, LNS: `127.0.0.1:${lns.address.port}` };
    const shell = bench.start('sh', ['-c', recipe], { env });
    t.expect((await shell.exited) === 0).toBe(passes);
    t.expect(shell.stdout + shell.stderr).toMatch(output);
  });
});
