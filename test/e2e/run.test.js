import { readdirSync, readFileSync, statSync } from 'node:fs';
import { describe, test } from 'vitest';
import { until } from '../support/program.js';
import { hdlc, hex, ip, join } from '../support/wire.js';
import { connect, workbench } from '../support/workbench.js';

async function online(t, { flags = [], host, result, ...peerOptions } = {}) {
  const bench = workbench(t);
  const [modem, peer] = await Promise.all([bench.rawModem(), bench.rawPeer(peerOptions, host)]);
  const bridge = await bench.bridge(modem.device, '--lns', peer.address, ...flags);
  await connect(modem, peer, result);
  return { bench, modem, peer, bridge };
}

describe.concurrent('holdline run', () => {
  test.for(['127.0.0.1', '::1'])(
    'carries PPP to %s, and a hold arrives as the bytes of RFC 3573',
    async (host, t) => {
      const { modem, peer, bridge } = await online(t, { host, flags: ['--hold-timeout', '1m'] });
      peer.sendFrame(ip('down'));
      await until(() => modem.frames.length);
      modem.transmit(
        join(hdlc(ip('up')), '\r\n+PMHR: 5\r\n\r\nCONNECT 33600\r\n\r\nNO CARRIER\r\n'),
      );
      await bridge.event('line-ready', 2);
      await until(() => peer.names.includes('CDN'));

      t.expect([modem.frames, peer.frames]).toEqual([[ip('down')], [ip('up')]]);
      t.expect(modem.commands).toContain('AT+PMHT=5');
      t.expect(peer.named('MDMST').map(({ body }) => body)).toEqual([
        hex('0008 0000 0000 0011  0008 0000 0036 8005'),
        hex('0008 0000 0000 0011  0008 0000 0036 0000'),
      ]);
      t.expect(bridge.named('hold')).toMatchObject([
        { line: modem.device, timeoutCode: 5, timeoutSeconds: 60 },
      ]);
      t.expect(
        bridge.events.every((event) => Object.keys(event).join().startsWith('time,event,line')),
      ).toBe(true);
      await connect(modem, peer);
    },
  );

  test('detects a hold while its serial writes are blocked', async (t) => {
    const { bench, modem, peer } = await online(t, {
      flags: ['--pace', 'port', '--baud', '4000000'],
    });
    const written = async () => (await bench.finish('status', '--json')).json.lines[0].call;
    // socat stops reading the PTY once its own output is full, but still writes to it.
    modem.socat.stdout.pause();
    let last;
    await until(async () => {
      for (let count = 0; count < 100; count++) peer.sendFrame(ip(Buffer.alloc(1400, 'x')));
      const [before, now] = [last, (last = await written())];
      return now.framesDropped > 0 && now.bytesDown === before?.bytesDown;
    });
    modem.say('+PMHR: 5');
    t.expect(await until(() => peer.reports[0])).toBe('8005');

    modem.socat.stdout.resume();
    modem.say('CONNECT');
    await until(() => peer.reports[1]);
    peer.sendFrame(ip('after'));
    await until(() => modem.frames.at(-1)?.equals(ip('after')));
  });

  test('detects a device removed during traffic, reopens it, and keeps the call on the other line', async (t) => {
    const bench = workbench(t);
    const [other, peer] = await Promise.all([bench.rawModem('other'), bench.rawPeer()]);
    let modem = await bench.rawModem();
    const bridge = await bench.bridge(modem.device, other.device, '--lns', peer.address);
    await bridge.event('line-ready', 2);
    await connect(other, peer);
    for (let round = 1; round <= 3; round++) {
      await connect(modem, peer);
      const before = peer.frames.length;
      modem.transmit(join(...Array(300).fill(hdlc(ip(Buffer.alloc(500))))));
      await until(() => peer.frames.length > before);
      modem.socat.kill('SIGKILL');
      t.expect(await bridge.event('hangup', round)).toMatchObject({
        line: modem.device,
        reason: 'device-lost',
      });
      await until(() => peer.named('CDN').length === round);
      modem = await bench.rawModem();
      await bridge.event('line-ready', 2 + round);
    }
    other.say('+PMHR: 5');
    t.expect((await until(() => peer.named('MDMST')[0])).session).toBe(100);
    t.expect(peer.named('SCCRQ')).toHaveLength(1);
  });

  test.for(['SIGTERM', 'SIGINT'])(
    'on %s sends CDN and StopCCN, hangs up and exits 0, though the LNS is silent',
    async (signal, t) => {
      const { modem, peer, bridge } = await online(t);
      peer.ignoresControl = signal === 'SIGTERM';
      t.expect(await bridge.stop(signal)).toBe(0);
      t.expect(peer.packets.map(({ name }) => name)).toEqual(
        t.expect.arrayContaining(['CDN', 'StopCCN']),
      );
      t.expect(modem.commands.slice(-3, -1)).toEqual(['+++', 'ATH']);
      t.expect(bridge.named('call-record')).toMatchObject([{ reason: 'shutdown' }]);
    },
  );

  test('replay --lns does not hang on an outgoing call in the transcript or on a closed tunnel', async (t) => {
    const bench = workbench(t);
    const dialled = '1 > "ATDT5550142\\r"\n2 < "CONNECT\\r"\n3 < "NO CARRIER\\r"\n';
    const file = bench.write(
      't',
      `holdline-transcript 1\norigin: a test\n${dialled}5 < "RING\\r"\n6 < "CONNECT\\r"`,
    );
    const peer = await bench.rawPeer({ on: { ICRQ: () => peer.send('StopCCN') } });
    const { status, stdout, stderr } = await bench.finish('replay', file, '--lns', peer.address);
    t.expect([status, stdout.includes('dial: 5550142')]).toEqual([1, true]);
    t.expect(stderr).toContain('the tunnel went down');
  });

  test('records a private, masked transcript that replays both alone and to an LNS', async (t) => {
    const { bench, modem, bridge } = await online(t, { flags: ['--record', 'recorded'] });
    modem.transmit(
      join(hdlc(ip('hunter2')), '\r\n+PMHR: 8\r\n', hdlc(ip('hunter2')), '\r\nNO CARRIER\r\n'),
    );
    await bridge.event('call-record');
    await bridge.stop();
    const [file] = readdirSync(bench.path('recorded')).map((name) =>
      bench.path(`recorded/${name}`),
    );
    t.expect([bench.path('recorded'), file].map((path) => statSync(path).mode & 0o777)).toEqual([
      0o700, 0o600,
    ]);
    t.expect(readFileSync(file, 'utf8')).toMatch(
      /^holdline-transcript 1\norigin: recorded by holdline .* pseudo-terminal(?!.*hunter2)/s,
    );

    const callEvents = ({ events }) =>
      events
        .map(({ event }) => event)
        .filter((event) => /^(ring|connect|hold|resume|hangup)$/.test(event));
    t.expect(callEvents(await bench.finish('replay', file, '--json'))).toEqual([
      'ring',
      'connect',
      'hold',
      'resume',
      'hangup',
    ]);
    const peer = await bench.rawPeer();
    const replay = await bench.finish('replay', file, '--lns', peer.address);
    t.expect([replay.status, peer.reports, peer.frames.length, peer.names.slice(-2)]).toEqual([
      0,
      ['8008', '0000'],
      2,
      ['CDN', 'StopCCN'],
    ]);
    const times = replay.stdout.match(/^\S+/gm);
    t.expect(times).toEqual(times.toSorted());
    t.expect(replay.stdout).toMatch(
      / hold: timeout 4m \(code 8\)\n.* mdmst: H=1 timeout=8 \[0008 0000 0000 0011 0008 0000 0036 8008\]/,
    );
  });
});
