import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { describe, test } from 'vitest';
import { workbench } from '../support/workbench.js';

// Load with Node's own `require`, which fails if the package has a top-level await anywhere.
const require = createRequire(import.meta.url);
const { conform, HoldlineError, replay, startEmulator, startLac, startLns } = require('holdline');
const HOLD_RESUME = require.resolve('holdline/fixtures/hold-resume.transcript');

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

  test('a caller logs in and sends data, and the bridge learns that its hold was acknowledged', async (t) => {
    const link = workbench(t).path('modem');
    const lns = await started(t, startLns({ listen: '127.0.0.1:0', askLogin: 'chap' }));
    const login = { user: 'alice', password: 'wonderland' };
    const modem = await started(t, startEmulator({ link, training: '50ms', ...login }));
    const lac = await started(
      t,
      startLac({ devices: link, commandGap: '10ms', lns: `127.0.0.1:${lns.address.port}` }),
    );
    await modem.play('call\nlogin\nsend 3000');
    for (const timeout of [14, 5, '5', null]) {
      t.expect(await codeOf((async () => lac.hold(link, timeout))())).toBe('usage');
    }
    t.expect(await codeOf(modem.play(['ping']))).toBe('usage');
    t.expect(await codeOf((async () => lns.hangup())())).toBe('usage');
    lac.hold(link, '1m');
    t.expect(await lac.waitFor('mdmst-acknowledged')).toMatchObject({ held: true, timeoutCode: 5 });
    await modem.play('hangup');
    const { user, bytesUp } = await lns.waitFor('call-record');
    t.expect([user, bytesUp > 3000 && bytesUp < 3200]).toEqual(['alice', true]);
  });

  test('replay resolves to its events, and an LNS that is down does not delay it', async (t) => {
    const { address } = await started(t, startLns({ listen: '127.0.0.1:0' }));
    const down = await workbench(t).rawPeer();
    down.ignoresControl = true;
    const lns = [`127.0.0.1:${address.port}`, down.address];
    const events = await replay(pathToFileURL(HOLD_RESUME).href, { lns });
    t.expect(events.filter(({ event }) => event === 'mdmst-acknowledged')).toMatchObject([
      { held: true },
      { held: false },
    ]);
  });

  test('replay rejects if a report is not acknowledged, even though a new tunnel comes up', async (t) => {
    const peer = await workbench(t).rawPeer();
    const receive = peer.receive.bind(peer);
    peer.receive = (packet) => packet.includes('\0\0\0\0\0\x11') || receive(packet);
    await t
      .expect(replay(HOLD_RESUME, { lns: peer.address }))
      .rejects.toThrow(/did not acknowledge 1 of 1 MDMST.* the tunnel went down/);
  });

  test('conform resolves to its report, and a signal ends it early', async (t) => {
    const lns = await started(t, startLns({ listen: '127.0.0.1:0' }));
    const interruption = new AbortController();
    const onRow = ({ id }) => id === 'resume' && interruption.abort();
    const report = await conform(`127.0.0.1:${lns.address.port}`, {
      onRow,
      signal: interruption.signal,
    });
    t.expect([report.verdict, report.rows[4].result]).toEqual(['unreachable', 'pass']);
    t.expect((await lns.waitFor('tunnel-down')).reason).toContain('the conformance test is over');
  });

  test('conform closes its tunnel before it rejects with what onRow threw', async (t) => {
    const lns = await started(t, startLns({ listen: '127.0.0.1:0' }));
    const onRow = ({ id }) => t.expect(id).not.toBe('hold');
    await t.expect(conform(`127.0.0.1:${lns.address.port}`, { onRow })).rejects.toThrow('hold');
    t.expect(lns.status().tunnels).toEqual([]);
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
