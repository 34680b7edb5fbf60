import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, renameSync, statSync } from 'node:fs';
import { connect as connectSocket } from 'node:net';
import { describe, test } from 'vitest';
import { scratch } from '../support/files.js';
import { until } from '../support/program.js';
import { hdlc, ip } from '../support/wire.js';
import { connect, FAST_SETUP, workbench } from '../support/workbench.js';

async function start(t, ...flags) {
  const bench = workbench(t);
  const [modem, peer] = await Promise.all([bench.rawModem(), bench.rawPeer()]);
  const bridge = await bench.bridge(modem.device, '--lns', peer.address, ...flags);
  return { bench, modem, peer, bridge };
}

describe.concurrent('as a service', () => {
  test('a config with a glob picks up a modem that appears later, with its own settings', async (t) => {
    const bench = workbench(t);
    const peer = await bench.rawPeer();
    const toml = `json = true\nlns = "${peer.address}"\n[[line]]\ndevice = "tty*"\n[[line]]\ndevice = "tty1"\nname = "late"\nhold-timeout = "10s"\ncalled-number = "42"`;
    const bridge = bench.holdline(
      'run',
      '--config',
      bench.write('holdline.toml', toml),
      ...FAST_SETUP,
    );
    await bridge.event('tunnel-up');
    const [first, second] = await Promise.all([bench.rawModem('tty0'), bench.rawModem('tty1')]);
    await bridge.event('line-ready', 2);
    t.expect(
      Object.fromEntries(bridge.named('line-ready').map(({ line, grants }) => [line, grants])),
    ).toEqual({ [first.device]: '4m', late: '10s' });
    await connect(second, peer);
    t.expect(String(peer.named('ICRQ')[0].get(21))).toBe('42');
  });

  test('check prints the settings as an equivalent config, without the secret', async (t) => {
    const bench = workbench(t);
    chmodSync(bench.write('secret', 'hunter2'), 0o644);
    bench.write(
      'a.toml',
      'secret-file = "secret"\nrings = 2\ndevices = ["/dev/x"]\n[[lns]]\naddress = "192.0.2.1"',
    );
    const { status, stdout, stderr } = await bench.finish(
      'check',
      '--config',
      'a.toml',
      '--rings',
      '3',
    );
    t.expect([status, stdout.includes('hunter2'), stdout.includes('rings = 3')]).toEqual([
      0,
      false,
      true,
    ]);
    t.expect(stderr).toContain('other users can read the secret');
    t.expect((await bench.finish('check', bench.write('b.toml', stdout))).stdout).toBe(stdout);
  });

  test('status, hold, resume and hangup work through a control socket with mode 0600', async (t) => {
    const { bench, modem, peer, bridge } = await start(t);
    t.expect(statSync(bridge.named('listening')[0].address).mode & 0o777).toBe(0o600);
    modem.say('NMBR=5550142');
    await connect(modem, peer);
    await bench.finish('hold', 'modem', '--timeout', '2m');
    t.expect((await bench.finish('status', '--json')).json).toMatchObject({
      lines: [{ device: modem.device, state: 'held' }],
      tunnels: [{ state: 'up', rfc3573: true }],
    });
    const watch = bench.holdline('status', '--watch');
    await watch.printed('raw-peer');
    t.expect(watch.stdout).toMatch(
      /held +generic +5550142 +33600 .* [12]m\S* left\n.*raw-peer +yes/s,
    );
    await bench.finish('resume', modem.device);
    await watch.printed('online');
    await bench.finish('hangup', 'modem');
    await until(() => peer.names.includes('CDN'));
    t.expect([peer.reports, await watch.stop('SIGINT')]).toEqual([['8006', '0000'], 0]);
  });

  test('a second bridge warns and runs without the socket, and a stale socket is replaced', async (t) => {
    const { bench, bridge } = await start(t);
    const another = async (name) =>
      bench.bridge((await bench.rawModem(name)).device, '--lns', (await bench.rawPeer()).address);
    t.expect((await another('second')).named('warning')).toMatchObject([{ code: 'control' }]);
    await bridge.stop('SIGKILL');
    await another('third');
    t.expect((await bench.finish('status')).stdout).toContain('third');
  });

  test('an oversized request is disconnected, and the socket still answers', async (t) => {
    const { bench, bridge } = await start(t);
    const socket = connectSocket(bridge.named('listening')[0].address).on('error', () => undefined);
    socket.resume().write(Buffer.alloc(10_000_000, 'x'));
    await once(socket, 'close').catch(() => undefined);
    t.expect([socket.bytesRead, (await bench.finish('status')).status]).toEqual([0, 0]);
  });

  test('metrics and health are served', async (t) => {
    const { bench, modem, peer, bridge } = await start(
      t,
      '--metrics',
      '127.0.0.1:0',
      '--hello-interval',
      '200ms',
      '--retransmits',
      '1',
    );
    const get = (path) => fetch(`http://${bridge.named('listening')[1].address}${path}`);
    await connect(modem, peer);
    modem.transmit(
      Buffer.concat([Buffer.from('noise'), hdlc(ip('x')), Buffer.from('\r\n+PMHR: 5\r\n')]),
    );
    await bridge.event('hold');
    t.expect((await (await get('/metrics')).text()).split('\n')).toEqual(
      t.expect.arrayContaining([
        'holdline_holds_total 1',
        'holdline_lines{state="held"} 1',
        'holdline_frames_total{direction="up"} 1',
        'holdline_fcs_errors_total 1',
      ]),
    );
    t.expect([(await get('/healthz')).status, (await get('/other')).status]).toEqual([200, 404]);
    const health = () => bench.finish('status', '--health');
    t.expect(await health()).toMatchObject({ status: 0, stdout: 'ok\n' });
    peer.ignoresControl = true;
    await bridge.event('tunnel-down');
    t.expect((await get('/healthz')).status).toBe(503);
    t.expect(await health()).toMatchObject({ status: 1, stderr: 'holdline: no tunnel is up\n' });
  });

  test('records and packets are on disk when a call ends, and SIGHUP starts new files', async (t) => {
    const { bench, modem, peer, bridge } = await start(
      t,
      '--call-log',
      'calls',
      '--pcap',
      'packets',
    );
    for (const round of [1, 2]) {
      await connect(modem, peer);
      modem.say('+PMHR: 5', 'NO CARRIER');
      await bridge.event('call-record', round);
      t.expect(JSON.parse(readFileSync(bench.path('calls'), 'utf8'))).toMatchObject({
        version: 1,
        txSpeed: 33_600,
        holdCount: 1,
        reason: 'carrier-lost',
      });
      t.expect(readFileSync(bench.path('packets')).toString('hex')).toMatch(
        /^d4c3b2a1.*0008000000368005/,
      );
      for (const name of ['calls', 'packets']) {
        renameSync(bench.path(name), bench.path(`${name}.${round}`));
      }
      bridge.child.kill('SIGHUP');
      await until(() => existsSync(bench.path('packets')));
    }
  });

  test('a full disk and a closed standard output warn, and end no call', async (t) => {
    const { bench, modem, peer, bridge } = await start(t, '--call-log', '/dev/full');
    await connect(modem, peer);
    modem.say('NO CARRIER');
    t.expect((await bridge.event('warning')).message).toContain('the disk is full');
    t.expect((await bench.finish('status')).stdout).toMatch(/Problem since .* the disk is full/);
    await connect(modem, peer);
    bridge.child.stdout.destroy();
    modem.say('+PMHR: 5');
    await bridge.printed('cannot write to standard output');
    modem.say('CONNECT');
    t.expect(await until(() => peer.reports[1])).toBe('0000');
  });

  test('a capture into a pipe that nobody reads does not block a call', async (t) => {
    const pipe = scratch(t).path('pipe');
    execFileSync('mkfifo', [pipe]);
    const { modem, peer, bridge } = await start(t, '--pcap', pipe);
    await connect(modem, peer);
    modem.transmit(Buffer.concat(Array(100).fill(hdlc(ip(Buffer.alloc(1000))))));
    t.expect((await bridge.event('warning')).message).toContain('the pipe is full');
    modem.say('+PMHR: 5');
    t.expect(await until(() => peer.reports[0])).toBe('8005');
  });

  test('a standard output and a follower that nobody reads do not block a call', async (t) => {
    const { bench, modem, peer, bridge } = await start(t);
    const follower = bench.holdline('events', '--json');
    await follower.printed('following');
    follower.child.stdout.pause();
    await connect(modem, peer);
    bridge.child.stdout.pause();
    modem.transmit(Buffer.from(`${'\r\n+PMHR: 0\r\n'.repeat(60_000)}\r\n+PMHR: 5\r\n`));
    await bridge.printed('nothing reads standard output');
    t.expect(await until(() => peer.reports[0])).toBe('8005');
    bridge.child.stdout.resume();
    follower.child.stdout.resume();
    await follower.printed('events-missed');
    // There can be several gaps, and events may still be on their way after the first notice.
    const accounted = () =>
      follower.events.reduce(
        (sum, { event, missed }) => sum + (missed ?? +(event === 'hold-refused')),
        0,
      );
    await until(() => accounted() >= 60_000);
    t.expect(accounted()).toBeLessThan(60_010);
  });
});
