// The status page's server. test/interop tests the page itself in Chromium.
import { connect as dial } from 'node:net';
import { describe, test } from 'vitest';
import { startLns } from '../../dist/src/index.js';
import { exchangeFrames } from '../support/bare-modem.js';
import { until } from '../support/program.js';
import { connect, workbench } from '../support/workbench.js';

const [FIRST, SECOND] = ['first-token-0123456789', 'second-token-0123456789'];
const isWeb = ({ service }) => service === 'web';

async function libraryLns(t, options) {
  const lns = await startLns({ listen: '127.0.0.1:0', control: 'off', ...options });
  t.onTestFinished(() => lns.stop());
  const { address } = await lns.waitFor('listening', { where: isWeb });
  const fetchPath = (path, init) => fetch(`http://127.0.0.1:${address.split(':')[1]}${path}`, init);
  return { lns, address, request: fetchPath };
}

describe.concurrent('the status page', () => {
  test('listens on loopback, loads nothing external, is read-only, and closes on stop', async (t) => {
    const { lns, address, request: fetchPath } = await libraryLns(t, { web: 0 });
    t.expect(address).toMatch(/^127\.0\.0\.1:/);
    const policy = (await fetchPath('/')).headers.get('content-security-policy');
    t.expect(policy).toMatch(/^default-src 'none'; script-src 'self';(?!.*(unsafe|\*|http))/);
    t.expect(await (await fetchPath('/state.json')).json()).toMatchObject({
      role: 'lns',
      verdict: { answer: 'yes' },
    });
    const refused = [
      fetchPath('/state.json', { method: 'POST' }),
      fetchPath('/core/errors.js'),
      fetchPath('/page/..%2f..%2fpackage.json'),
    ];
    t.expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([405, 404, 404]);
    await t
      .expect(startLns({ listen: '127.0.0.1:0', web: address }))
      .rejects.toMatchObject({ code: 'listen' });
    await lns.stop();
    await t.expect(fetchPath('/')).rejects.toThrow();
  });

  test('serves every file that the page names, and that its scripts import', async (t) => {
    const { request: fetchPath } = await libraryLns(t, { web: 0 });
    const paths = new Set(['/']);
    for (const path of paths) {
      const answer = await fetchPath(path);
      t.expect([path, answer.status]).toEqual([path, 200]);
      for (const [, name] of (await answer.text()).matchAll(/(?:src="|href="|from ')([\w./]+)/g)) {
        paths.add(new URL(name, answer.url).pathname);
      }
    }
    t.expect([...paths]).toEqual(t.expect.arrayContaining(['/page/page.css', '/core/text.js']));
  });

  test('takes a new token at a reload, and keeps the token if the config removes it', async (t) => {
    const { write } = workbench(t);
    write('token', FIRST);
    const config = write('lns.toml', 'web = "0.0.0.0:0"\nweb-token-file = "token"');
    const { lns, request: fetchPath } = await libraryLns(t, { config });
    const statusWith = async (token) =>
      (await fetchPath('/state.json', { headers: { authorization: `Bearer ${token}` } })).status;
    const statuses = () => Promise.all(['', FIRST, SECOND].map(statusWith));
    t.expect(await statuses()).toEqual([401, 200, 401]);
    write('token', SECOND);
    t.expect(lns.reload().changes).toEqual(['web token: changed']);
    await until(async () => (await statusWith(SECOND)) === 200);
    write('lns.toml', '');
    t.expect(lns.reload().needRestart).toEqual(['web']);
    t.expect(await statuses()).toEqual([401, 401, 200]);
  });

  test('disconnects clients that flood it, without affecting a call', async (t) => {
    const bench = workbench(t);
    const [modem, peer] = await Promise.all([bench.rawModem(), bench.rawPeer()]);
    const bridge = await bench.bridge(modem.device, '--lns', peer.address, '--web', 0);
    const port = bridge.named('listening').find(isWeb).address.split(':')[1];
    await connect(modem, peer);
    const requests = 'GET /state.json HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(5000);
    const readers = Array.from({ length: 80 }, () =>
      dial(port, '127.0.0.1').on('error', () => undefined),
    );
    for (const reader of readers) reader.write(requests);
    await Promise.all(
      readers.map((reader) => new Promise((closed) => reader.resume().on('close', closed))),
    );
    await exchangeFrames(
      { send: (bytes) => modem.transmit(bytes), received: () => modem.written },
      peer,
    );
    t.expect(Math.max(...readers.map(({ bytesRead }) => bytesRead))).toBeLessThan(10_000);
    t.expect((await fetch(`http://127.0.0.1:${port}/state.json`)).status).toBe(200);
    t.expect(await bridge.stop()).toBe(0);
    t.expect(bridge.named('call-record')).toMatchObject([{ reason: 'shutdown' }]);
  });

  test('reports when an LNS has no address left', async (t) => {
    const bench = workbench(t);
    const { lns, request: fetchPath } = await libraryLns(t, { web: 0, pool: '10.9.0.2-10.9.0.2' });
    const modem = await bench.rawModem();
    await bench.bridge(modem.device, '--lns', `127.0.0.1:${lns.address.port}`);
    modem.say('RING');
    await until(() => modem.commands.includes('ATA'));
    modem.say('CONNECT 33600');
    await lns.waitFor('connect');
    const { verdict, lines } = await (await fetchPath('/state.json')).json();
    t.expect(verdict).toEqual({ answer: 'wait', why: t.expect.stringContaining('pool is empty') });
    t.expect(lines).toMatchObject([{ line: 'session-1', plot: { holds: [] } }]);
  });

  test('is served by the demo, which stops at Ctrl-C', async (t) => {
    const demo = workbench(t).holdline('demo', '--web', 0);
    const url = await until(() => /http:\S+/.exec(demo.stdout)?.[0]);
    await until(
      async () => (await (await fetch(`${url}state.json`)).json()).lines[0]?.call?.bytesUp,
    );
    t.expect(await demo.stop('SIGINT')).toBe(0);
  });
});
