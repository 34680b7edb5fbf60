import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { HOLDLINE, until } from '../support/program.js';
import { FAST_SETUP, workbench } from '../support/workbench.js';

describe.concurrent('with no hardware', () => {
  test.for([
    ['a socat PTY', {}],
    ['an in-process line', { PATH: '' }],
  ])('the demo runs on %s', async ([cable, env], t) => {
    const bench = workbench(t);
    const demo = bench.start(process.execPath, [HOLDLINE, 'demo'], {
      env: { ...bench.env, ...env },
    });
    t.expect(await demo.exited).toBe(0);
    const expectedOutput = [
      cable,
      'RING',
      'CONNECT',
      'ICCN',
      'PPP',
      'PMHR: 5',
      '0008 0000 0000 0011 0008 0000 0036 8005',
      '0036 0000',
      'NO CARRIER',
      'CDN',
    ];
    t.expect(demo.stdout).toMatch(new RegExp(expectedOutput.join('.*'), 's'));
  });

  test('the example scenario plays through the bridge to the LNS, with a secret and hidden AVPs', async (t) => {
    const bench = workbench(t);
    const secret = ['--secret-file', bench.write('secret', 'hunter2\n'), '--hide-avps', '--trace'];
    const lns = await bench.lns(...secret);
    const emulator = await bench.emulator(
      'modem',
      '--scenario',
      join(ROOT, 'docs/examples/hold.scenario'),
    );
    const bridge = await bench.bridge(
      emulator.device,
      '--lns',
      lns.address,
      '--rings',
      '2',
      ...secret,
    );
    t.expect([await emulator.exited, existsSync(emulator.device)]).toEqual([0, false]);
    t.expect(await lns.event('call-record')).toMatchObject({
      calling: '5550142',
      holds: [{ timeoutCode: 8, resumed: true }],
    });
    t.expect(bridge.stdout).toMatch(
      /modemOnHoldCapable\(53\)=yes.*modemOnHoldStatus\(54\)=H=1 timeout=8/s,
    );
    t.expect(bridge.stdout + lns.stdout).not.toContain('hunter2');
  });

  test('a failed step ends a scenario with status 1, but only prints an error when typed', async (t) => {
    const bench = workbench(t);
    const failed = await bench.finish(
      'emulate',
      '--link',
      'a',
      '--scenario',
      bench.write('s', 'hold'),
    );
    t.expect([failed.status, failed.stderr]).toEqual([
      1,
      'holdline: hold: the line is idle, not online\n',
    ]);
    const typed = await bench.emulator();
    typed.type('hodl', 'hold', 'quit');
    t.expect([await typed.exited, typed.stderr.split('\n').length]).toEqual([0, 3]);
  });

  test('a modem left in data mode is recovered, and an unplugged one is reopened', async (t) => {
    const bench = workbench(t);
    const [lns, emulator] = await Promise.all([
      bench.lns(),
      bench.emulator('modem', '--quirk', 'data-mode', '--quirk', 'numeric'),
    ]);
    const bridge = await bench.bridge(emulator.device, '--lns', lns.address);
    emulator.type('call', 'ping', 'unplug', 'wait 200ms', 'plug', 'call', 'noise', 'ping');
    await emulator.event('pong', 2);
    t.expect(bridge.named('hangup')).toMatchObject([{ reason: 'device-lost' }]);
  });

  test('a hold that the modem does not report is inferred from an unanswered echo', async (t) => {
    const bench = workbench(t);
    const [lns, emulator] = await Promise.all([
      bench.lns('--echo-interval', '500ms'),
      bench.emulator('modem', '--personality', 'conexant'),
    ]);
    const bridge = await bench.bridge(
      emulator.device,
      '--lns',
      lns.address,
      '--infer-hold',
      '1500ms',
    );
    emulator.type('call', 'ping', 'hold');
    t.expect(await lns.event('hold')).toMatchObject({ timeoutCode: 8 });
    emulator.type('resume');
    await lns.event('resume');
    t.expect(bridge.named('hold')[0].inferred).toBe(true);
  });

  test('the bridge dials out when the LNS requests a call', async (t) => {
    const bench = workbench(t);
    const [peer, emulator] = await Promise.all([bench.rawPeer(), bench.emulator()]);
    // The tunnel must come up after the line is ready, so the LNS starts later, on a known port.
    const address = peer.address.replace('127.0.0.1', '127.0.0.2');
    await bench.bridge(
      emulator.device,
      '--lns',
      peer.address,
      '--lns',
      address,
      '--dial-out',
      '555*',
    );
    const lns = await bench.lns('--listen', address, '--dial', '5550142');
    emulator.type('expect online', 'ping', 'hold');
    await lns.event('hold');
    t.expect(lns.named('connect')).toMatchObject([{ direction: 'outgoing', called: '5550142' }]);
  });

  test("lns --exec gives a program the call's frames and details, with no shell, and ends it with the call", async (t) => {
    const bench = workbench(t);
    // The program echoes its input, so the caller negotiates LCP with itself.
    const mirror = bench.write(
      'mirror.cjs',
      `require('fs').writeFileSync('started', JSON.stringify([process.pid, process.env.HOLDLINE_TX_SPEED, ...process.argv.slice(2)])); process.stdin.pipe(process.stdout);`,
    );
    const exec = `'${process.execPath}' ${mirror} :{address} "$HOME; x"`;
    const [lns, emulator] = await Promise.all([
      bench.lns('--exec', exec, '--pool', '10.0.0.7'),
      bench.emulator(),
    ]);
    await bench.bridge(emulator.device, '--lns', lns.address);
    emulator.type('call', 'ping', 'hangup');
    t.expect(await lns.event('call-record')).toMatchObject({ reason: 'peer-closed' });
    const [pid, ...details] = JSON.parse(readFileSync(bench.path('started'), 'utf8'));
    t.expect([emulator.named('pong').length, details]).toEqual([
      1,
      ['33600', ':10.0.0.7', '$HOME; x'],
    ]);
    await until(() => !existsSync(`/proc/${pid}`));
  });

  test('probe identifies a modem, records it, and leaves it on hook', async (t) => {
    const bench = workbench(t);
    const emulator = await bench.emulator('modem', '--personality', 'conexant');
    const { json } = await bench.finish('probe', emulator.device, '--json', '--record', 'report');
    t.expect(json).toMatchObject({
      driver: 'conexant',
      hold: 'must be inferred',
      controlLines: null,
      v92: { '+PMHT': { supported: true } },
      run: `holdline run ${emulator.device} --lns HOST --rings 2`,
    });
    const { stdout } = await bench.finish(
      'probe',
      emulator.device,
      '--init',
      '-V90=0',
      ...FAST_SETUP,
    );
    t.expect(stdout).toMatch(/^Hold +must be inferred: the modem accepts .*\n.*holdline selftest/m);
    t.expect(emulator.named('command').map(({ text }) => text)).toContain('AT-V90=0');
    t.expect((await bench.finish('probe', '-V')).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
    t.expect([emulator.named('state'), existsSync(bench.path('report'))]).toEqual([[], true]);
  });
});
