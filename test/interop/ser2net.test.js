// Tests Debian's ser2net on loopback, with a pseudo-terminal behind it. drivers.test.js tests
// ser2net with real control lines.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, test } from 'vitest';
import { bareModem, callerOf, callIn, exchangeFrames } from '../support/bare-modem.js';
import { freePort, until } from '../support/program.js';
import { startSer2net } from '../support/ser2net.js';
import { workbench } from '../support/workbench.js';

async function setUpTerminalServer(t, scheme) {
  const bench = workbench(t);
  const [modem, device, port] = [bareModem(), bench.path('rack'), await freePort()];
  const { child } = bench.start('socat', [`PTY,link=${device},raw,echo=0`, 'STDIO']);
  child.stdout.removeAllListeners('data').setEncoding('latin1');
  child.stdout.on('data', (text) => modem.fromDte(Buffer.from(text, 'latin1')));
  modem.serial.dte = { write: (bytes) => child.stdin.write(bytes), ready: () => undefined };
  t.onTestFinished(() => modem.powerCycle());
  await until(() => existsSync(device));
  const serve = async (more) => {
    const server = await startSer2net({ scheme, port, device, ...more });
    t.onTestFinished(() => (server.child.kill('SIGCONT'), server.stop()));
    return server;
  };
  return { bench, modem, serve, port, url: `${scheme}://127.0.0.1:${port}` };
}

async function connectCall(t, scheme) {
  const setup = await setUpTerminalServer(t, scheme);
  const [server, peer] = await Promise.all([setup.serve(), setup.bench.rawPeer()]);
  const bridge = await setup.bench.bridge(setup.url, '--lns', peer.address, '--hold-timeout', '1m');
  await callIn(setup.modem, peer);
  return { ...setup, server, peer, bridge };
}

describe.concurrent('through ser2net', () => {
  test('selftest holds a call between an rfc2217 port and a tcp port', async (t) => {
    const bench = workbench(t);
    await bench.emulator('modem', '--caller-link', bench.path('caller'));
    const serve = async (scheme, name) => {
      const port = await freePort();
      const server = await startSer2net({ scheme, port, device: bench.path(name) });
      t.onTestFinished(() => server.stop());
      return `${scheme}://127.0.0.1:${port}`;
    };
    const devices = [await serve('rfc2217', 'modem'), '--caller', await serve('tcp', 'caller')];
    const flags = ['--number', '5550100', '--hold-for', '2s', '--json'];
    const { status, events } = await bench.finish('selftest', ...devices, ...flags);
    t.expect([status, events.at(-1)]).toMatchObject([
      0,
      { verdict: 'holds', answering: { onHook: true }, caller: { onHook: true } },
    ]);
  });

  test.for(['rfc2217', 'tcp'])(
    '%s carries a call and a hold, before and after ser2net restarts',
    async (scheme, t) => {
      const { modem, serve, server, peer, bridge } = await connectCall(t, scheme);
      const hold = async (nth) => {
        modem.requestHold();
        await bridge.event('hold', nth);
        modem.resume();
        await bridge.event('resume', nth);
        await exchangeFrames(callerOf(modem), peer);
      };
      await hold(1);
      await server.stop();
      t.expect((await bridge.event('hangup')).reason).toBe('device-lost');
      await until(() => peer.names.includes('CDN'));

      // A pseudo-terminal has no DTR, so the modem is still in the previous call.
      await serve();
      await bridge.event('line-ready', 2);
      await callIn(modem, peer);
      await hold(2);
      t.expect(peer.reports).toEqual(['8005', '0000', '8005', '0000']);
    },
  );

  test('a server that stops responding is treated as an unplugged modem', async (t) => {
    const { server, bridge } = await connectCall(t, 'rfc2217');
    bridge.limitMs = 90_000;
    server.child.kill('SIGSTOP');
    t.expect((await bridge.event('line-down')).reason).toContain('stopped answering');
    t.expect(bridge.named('hangup')).toMatchObject([{ reason: 'device-lost' }]);
    server.child.kill('SIGCONT');
    await bridge.event('line-ready', 2);
  });

  test.for(['rfc2217', 'tcp'])(
    'over %s, probe identifies a free modem, and reports a closed or busy port',
    async (scheme, t) => {
      const { bench, serve, url } = await setUpTerminalServer(t, scheme);
      t.expect((await bench.finish('probe', url)).stderr).toContain('nothing listens there');
      await serve();
      const { events } = await bench.finish('probe', url, '--json');
      t.expect(events).toMatchObject([{ device: url, driver: 'si2493', hold: 'reported' }]);
      await bench.bridge(url, '--lns', (await bench.rawPeer()).address);
      t.expect((await bench.finish('probe', url)).stderr).toContain(
        '"Port already in use"; stop the other',
      );
    },
  );

  test.for(['rfc2217', 'tcp'])(
    'over %s, probe reports that the server cannot open its device',
    async (scheme, t) => {
      const { bench, serve, url } = await setUpTerminalServer(t, scheme);
      await serve({ device: bench.path('gone') });
      t.expect((await bench.finish('probe', url)).stderr).toMatch(
        /"Device open failure.*; check the device/,
      );
    },
  );

  test.for([
    ['rfc2217', 'tcp', 'use rfc2217://'],
    ['tcp', 'rfc2217', 'use tcp://'],
    ['telnet', 'rfc2217', 'plain telnet'],
    ['telnet', 'tcp', 'plain telnet'],
  ])(
    'probing a %s port as %s fails with a hint about the protocol',
    async ([scheme, wrong, hint], t) => {
      const { bench, serve, port } = await setUpTerminalServer(t, scheme);
      await serve();
      const { status, stderr } = await bench.finish('probe', `${wrong}://127.0.0.1:${port}`);
      t.expect([status, stderr]).toEqual([1, t.expect.stringContaining(hint)]);
    },
  );
});

describe.concurrent.for(['rfc2217', 'tcp'])('over %s, a server that', (scheme) => {
  test.for([
    ['runs SSH', 'SSH-2.0-OpenSSH_9.2\r\n', 'speaks SSH'],
    ['sends a login prompt', '\r\nrack login: ', 'asks for a login'],
    ['sends a telnet login prompt', '\xff\xfb\x01\r\nUsername: ', 'asks for a login'],
  ])('%s is identified in the error from probe', async ([, greeting, cause], t) => {
    const server = createServer((socket) =>
      socket
        .on('error', () => undefined)
        .resume()
        .write(greeting, 'latin1'),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.onTestFinished(() => server.close());
    const { stderr } = await workbench(t).finish(
      'probe',
      `${scheme}://127.0.0.1:${server.address().port}`,
    );
    t.expect(stderr).toContain(cause);
  });
});
