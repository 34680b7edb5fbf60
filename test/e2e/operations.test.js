import { describe, test } from 'vitest';
import { startLac, startLns } from '../../dist/src/index.js';
import { until } from '../support/program.js';
import { connect, FAST_SETUP, workbench } from '../support/workbench.js';

/** A DNS label may not be this long, so the resolver rejects it without a network query. */
const NO_HOST = `${'x'.repeat(64)}.invalid`;

describe.concurrent('in operation', () => {
  test('a bridge waits for its configured LNS and modem, and keeps a call through a reload and a drain', async (t) => {
    const bench = workbench(t);
    const peer = await bench.rawPeer();
    const write = (lns, keys = '') =>
      bench.write('c.toml', `json = true\nlns = "${lns}"\ndevices = "modem"\n${keys}`);
    const bridge = bench.holdline('run', '--config', write(NO_HOST), ...FAST_SETUP);
    await bridge.event('line-down');
    t.expect(bridge.named('warning')).toMatchObject([
      { code: 'unknown-host' },
      { code: 'no-device' },
    ]);
    const events = bench.holdline('events', '--trace');
    const [modem] = await Promise.all([bench.rawModem(), events.printed('following')]);

    write(peer.address);
    t.expect((await bench.finish('reload')).stdout).toContain(`LNS ${peer.address}: added`);
    await Promise.all([bridge.event('tunnel-up'), bridge.event('line-ready')]);
    await connect(modem, peer);
    await events.printed('control: ICCN to');

    write(peer.address, 'rings = 0');
    const [broken, drain] = [await bench.finish('reload'), bench.holdline('drain')];
    t.expect([broken.status, broken.stderr]).toEqual([
      2,
      t.expect.stringContaining('c.toml: rings'),
    ]);
    await drain.printed('1 call left');
    t.expect([drain.status, peer.names.includes('CDN')]).toEqual([undefined, false]);
    modem.say('NO CARRIER');
    t.expect([await drain.exited, bridge.named('call-record').length]).toEqual([0, 1]);
    t.expect([await bridge.stop(), await events.exited, bridge.named('control')]).toEqual([
      0,
      0,
      [],
    ]);
  });

  test('an LNS that runs beside a bridge has its own control socket and metrics', async (t) => {
    const bench = workbench(t);
    const config = bench.write('lns.toml', 'metrics = ":0"\nmax-sessions = 5');
    const [lns, modem] = await Promise.all([bench.lns('--config', config), bench.rawModem()]);
    const bridge = await bench.bridge(modem.device, '--lns', lns.address);
    await bench.finish('answer', 'modem');
    modem.say('CONNECT 33600');
    await lns.event('session-up');
    const [status, drain] = await Promise.all([
      bench.finish('status', '--lns'),
      bench.finish('drain', '--lns', '--no-wait'),
    ]);
    t.expect([status.stdout, drain.stdout]).toEqual([
      t.expect.stringMatching(/^SESSION .*\nsession-1 +online/),
      'the LNS: taking no new calls\n1 call left\n',
    ]);
    const get = (path) => fetch(`http://${lns.named('listening')[2].address}${path}`);
    t.expect(await (await get('/metrics')).text()).toContain('holdline_lines{state="online"} 1');
    t.expect((await get('/healthz')).status).toBe(503);
    await bench.finish('hangup', '--lns', 'session-1');
    t.expect((await bridge.event('hangup')).reason).toBe('peer-closed');
    t.expect([...lns.named('warning'), ...bridge.named('warning')]).not.toContainEqual(
      t.expect.objectContaining({ code: 'control' }),
    );
  });

  test('with no bridge, a command says that it acts on the LNS, and --bridge prevents that', async (t) => {
    const bench = workbench(t);
    const lns = await bench.lns();
    const socket = (await lns.event('listening', 2)).address;
    const refused = await Promise.all([
      bench.finish('drain', '--bridge'),
      bench.finish('reload', '--bridge', '--control', socket),
      bench.finish('drain', '--bridge', '--lns'),
    ]);
    t.expect(refused.map(({ status, stderr }) => [status, stderr])).toEqual([
      [1, t.expect.stringContaining('no holdline is listening')],
      [1, t.expect.stringContaining('is an LNS')],
      [2, t.expect.stringContaining('cannot be used with')],
    ]);
    t.expect(lns.events.map(({ event }) => event)).toEqual(['listening', 'listening']);
    const { status, stderr } = await bench.finish('drain');
    t.expect([status, stderr]).toEqual([0, t.expect.stringMatching(/acts on the LNS.*--bridge/)]);
  });

  test('check and run warn of an LNS that is shadowed by an earlier one', async (t) => {
    const bench = workbench(t);
    const lns = (port, keys) => `[[lns]]\naddress = "127.0.0.1:${port}"\n${keys}\n`;
    const config = bench.write(
      'c.toml',
      `devices = "modem"\n${lns(1, '')}${lns(2, 'called = "5*"')}`,
    );
    const { status, stderr } = await bench.finish('check', '--config', config);
    t.expect([status, stderr]).toEqual([
      0,
      t.expect.stringContaining('only when 127.0.0.1:1 fails'),
    ]);
    await bench.holdline('run', '--config', config).printed('only when 127.0.0.1:1 fails');
  });

  test('an LNS waits for the name that its config says to listen on, and can be stopped meanwhile', async (t) => {
    const bench = workbench(t);
    const lns = bench.holdline('lns', '--config', bench.write('lns.toml', `listen = "${NO_HOST}"`));
    await lns.printed('waiting for DNS');
    t.expect(await lns.stop()).toBe(0);
  });

  test("the library's bridge and LNS support the operator commands", async (t) => {
    const bench = workbench(t);
    const modem = await bench.rawModem();
    const config = bench.write('lns.toml', 'listen = ":0"\ncontrol = "off"');
    const lns = await startLns({ config });
    t.onTestFinished(() => lns.stop());
    const lac = await startLac({
      devices: modem.device,
      commandGap: '10ms',
      lns: `127.0.0.1:${lns.address.port}`,
    });
    t.onTestFinished(() => lac.stop());
    await until(
      () => lac.status().lines[0].state === 'idle' && lac.status().tunnels[0].state === 'up',
    );

    t.expect(await lac.drain('modem')).toBe(true);
    t.expect(() => lac.answer('modem')).toThrow('it is drained');
    lac.undrain();
    lac.answer('modem');
    modem.say('CONNECT 33600');
    await until(() => lns.status().lines[0]?.state === 'online');

    bench.write('lns.toml', 'listen = "0.0.0.0:0"\ncontrol = "off"\nmax-sessions = 1');
    t.expect(lns.reload()).toEqual({ changes: ['max-sessions: changed'], needRestart: ['listen'] });
    const undone = lac.drain();
    lac.undrain();
    t.expect(await undone).toBe(false);
    const drained = lns.drain();
    lns.hangup('session-1');
    t.expect(await drained).toBe(true);
  });
});
