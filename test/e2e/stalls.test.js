// The real CLI, with a terminal that has stopped and with clients that are slow on purpose.
import { once } from 'node:events';
import { chmodSync, constants, mkdirSync, openSync, writeSync } from 'node:fs';
import { connect as dial, createServer } from 'node:net';
import { ReadStream } from 'node:tty';
import { describe, test } from 'vitest';
import { HOLDLINE, until } from '../support/program.js';
import { openPtys } from '../support/system.js';
import { connect, FAST_SETUP, workbench } from '../support/workbench.js';

const [CTRL_Q, CTRL_S] = ['\x11', '\x13'];

/** Sends `first`, and then `drip` every 500 ms. Resolves when the server closes the connection. */
function dripUntilClosed(target, first, drip) {
  const socket = dial({ ...target, allowHalfOpen: true }).on('error', () => undefined);
  socket.resume().write(first);
  const timer = setInterval(() => socket.write(drip), 500);
  return new Promise((closed) => socket.on('close', closed)).then(() => clearInterval(timer));
}

describe.concurrent('nothing stops the bridge', () => {
  test('after Ctrl-S, calls go on, the output follows at Ctrl-Q, and SIGTERM works', async (t) => {
    const bench = workbench(t);
    const [modem, peer] = await Promise.all([bench.rawModem(), bench.rawPeer()]);
    const [terminal] = openPtys(1);
    const slave = openSync(terminal.device, constants.O_RDWR | constants.O_NOCTTY);
    const args = [HOLDLINE, 'run', modem.device, '--lns', peer.address, '--json', ...FAST_SETUP];
    const bridge = bench.start(process.execPath, args, { stdio: ['ignore', slave, slave] });
    let screen = '';
    const master = new ReadStream(terminal.fd).on('data', (bytes) => (screen += bytes));
    t.onTestFinished(() => void master.destroy());
    await until(() => screen.includes('line-ready') && screen.includes('tunnel-up'));

    writeSync(terminal.fd, CTRL_S);
    await connect(modem, peer);
    // This is enough output for the warning on standard error, which must not block either.
    modem.transmit(Buffer.from(`${'\r\n+PMHR: 0\r\n'.repeat(60_000)}\r\n+PMHR: 5\r\n`));
    t.expect(await until(() => peer.reports[0])).toBe('8005');
    t.expect(screen).not.toContain('hold-refused');
    writeSync(terminal.fd, CTRL_Q);
    await until(
      () => screen.includes('nothing reads standard output') && screen.includes('"ring"'),
    );

    writeSync(terminal.fd, CTRL_S);
    t.expect([await bridge.stop(), peer.names.at(-1)]).toEqual([0, 'StopCCN']);
  });

  test('a client that is slow but never idle is disconnected from each endpoint', async (t) => {
    const bench = workbench(t);
    const lns = await bench.lns('--metrics', '127.0.0.1:0', '--web', 0);
    await lns.event('listening', 4);
    const addressOf = (name) =>
      lns.named('listening').find(({ service }) => service === name).address;
    const control = { path: addressOf('control') };
    const [metrics, web] = ['metrics', 'web'].map((name) => ({
      host: '127.0.0.1',
      port: +addressOf(name).split(':').at(-1),
    }));
    const get = (path) => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n`;
    await Promise.all([
      dripUntilClosed(control, '{', ' '),
      dripUntilClosed(control, '{"command":"status"}\n', ' '),
      dripUntilClosed(metrics, '', `${get('/healthz')}\r\n`),
      ...[metrics, web].flatMap((server) => [
        dripUntilClosed(server, '', '\r\n'),
        dripUntilClosed(server, `${get('/')}X: `, 'x'),
        dripUntilClosed(server, `${get('/')}Content-Length: 9999\r\n\r\n`, 'x'),
        dripUntilClosed(server, `${get('/')}\r\n`, '\r\n'),
      ]),
    ]);
    t.expect((await bench.finish('status')).status).toBe(0);
  });

  test('a command does not use a control socket in a folder that others can write to', async (t) => {
    const bench = workbench(t);
    mkdirSync(bench.path('holdline'));
    chmodSync(bench.path('holdline'), 0o777);
    let connections = 0;
    const decoy = createServer(() => connections++).listen(bench.path('holdline/control.sock'));
    t.onTestFinished(() => void decoy.close());
    await once(decoy, 'listening');
    const { status, stderr } = await bench.finish('status');
    t.expect([status, connections]).toEqual([1, 0]);
    t.expect(stderr).toMatch(/no holdline runs as a service, and .* is not private to this user/);
  });
});
