// Runs `serve` in this process, with a script in place of pppd. test/interop uses the real pppd.
import { createSocket } from 'node:dgram';
import { chmodSync } from 'node:fs';
import { test } from 'vitest';
import { startEmulator } from '../../src/index.ts';
import { withObservers } from '../../src/service/common/observers.ts';
import { startServe } from '../../src/service/serve/start.ts';
import { resolveServeSettings } from '../../src/settings/serve-settings.ts';
import { scratch } from '../support/files.js';
import { until } from '../support/program.js';
import { RawPeer } from '../support/raw-peer.js';

const PPPD = `#!/bin/sh
for word; do case $word in *:*) echo "remote IP address \${word#*:}" >&2;; esac; done
exec cat > /dev/null`;

async function startTestServe(t) {
  const { path, write } = scratch(t);
  chmodSync(write('pppd', PPPD), 0o700);
  const host = {
    isRoot: true,
    addresses: [],
    read: () => undefined,
    list: () => [],
    find: path,
    tryPppDevice: () => undefined,
    tryProgram: () => undefined,
    outputOf: () => undefined,
  };
  const device = path('modem');
  const modem = await startEmulator({ link: device, training: '100ms', line: 'silent' });
  t.onTestFinished(() => modem.stop());
  const events = [];
  const config = write('serve.toml', 'auth = false\ndns = "192.0.2.53"');
  const inputs = { devices: [device], config, control: 'off' };
  const server = await withObservers(
    (event) => events.push(event),
    (observers) => startServe(resolveServeSettings(inputs, host), observers),
  );
  t.onTestFinished(() => server.stop());
  const waitForEvent = (name) => until(() => events.find(({ event }) => event === name));
  await waitForEvent('tunnel-up');
  return { device, modem, server, events, waitForEvent, write };
}

test('a call is answered, given an address, kept through a reload, hung up and drained as in run', async (t) => {
  const { device, modem, server, events, waitForEvent, write } = await startTestServe(t);
  await waitForEvent('line-ready');
  const calling = modem.play('call');
  server.answer(device);
  await calling;
  t.expect(await waitForEvent('ip-up')).toMatchObject({ line: device, address: '10.9.0.2' });
  t.expect(server.reload()).toEqual({ changes: [], needRestart: [] });
  write('serve.toml', 'auth = true');
  t.expect(() => server.reload()).toThrow('nobody could log in');
  write('serve.toml', 'any-login = true\ndns = "192.0.2.53"\nauth = false\nnat = true');
  t.expect(server.reload()).toEqual({ changes: ['any-login: changed'], needRestart: ['nat'] });
  t.expect(server.status().lines).toMatchObject([
    { state: 'online', call: { address: '10.9.0.2' } },
  ]);

  await modem.play('hold');
  await waitForEvent('mdmst');
  await modem.play('resume');
  const drained = server.drain();
  server.hangup(device);
  t.expect(await drained).toBe(true);
  const records = events.filter(({ event }) => event === 'call-record');
  t.expect(records).toMatchObject([{ line: device, reason: 'operator' }]);
});

test.for(['lns', 'bridge'])(
  'a local peer without the secret cannot open a tunnel to the %s',
  async (end, t) => {
    const { server, waitForEvent } = await startTestServe(t);
    const address =
      end === 'lns'
        ? (await waitForEvent('tunnel-up')).peer
        : (await waitForEvent('listening')).address;
    const socket = createSocket('udp4');
    t.onTestFinished(() => void socket.close());
    const send = (packet) => socket.send(packet, Number(address.split(':')[1]), '127.0.0.1');
    const unknownPeer = new RawPeer(send, { secret: 'a guess' });
    socket.on('message', (packet) => unknownPeer.receive(packet));
    unknownPeer.send('SCCRQ', unknownPeer.startAvps());
    t.expect(await until(() => unknownPeer.result('StopCCN'))).toEqual([4, 0]);
    t.expect(server.status().tunnels).toMatchObject([
      { state: 'up', peer: (await waitForEvent('tunnel-up')).peer },
    ]);
  },
);
