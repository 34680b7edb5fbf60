// Tests the queue of frames for the modem: the order in which they are sent, and which are dropped.
import { describe, expect, test } from 'vitest';
import { packet, tcp, udp } from '../support/packets.js';
import { pppCall } from '../support/ppp-call.js';
import { seeded } from '../support/random.js';
import { compressor, decompressor } from '../support/vj.js';
import { hex, ip, join, lcp, u16 } from '../support/wire.js';

const noise = seeded(1).bytes(200_000);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ipv6 = (bytes) => join(hex('ff03 0057'), bytes);
const control = (protocol, ...rest) => join(hex(`ff03 ${protocol}`), lcp(...rest).subarray(4));

/** Returns the TCP segments of a download. */
const download = (count, { size = 1460, ...more } = {}) =>
  times(count, (n) =>
    tcp({ seq: 1 + n * size, id: n, data: noise.subarray(n * size, (n + 1) * size), ...more }),
  );

function call(options) {
  const rig = pppCall(options);
  const send = (...frames) => frames.forEach((frame) => rig.peer.sendFrame(frame));
  /** Runs for `ms`, and returns all the frames that have reached the caller. */
  const after = (ms) => (rig.run(ms), rig.caller.frames.map(({ frame }) => frame));
  return { ...rig, send, after, drops: rig.log.counters.drops };
}

/** Comparing hex strings is much faster than comparing buffers, and equally strict. */
const inHex = (frames) => frames.map((frame) => frame?.toString('hex'));
const expectFrames = (got, wanted) => expect(inHex(got)).toEqual(inHex(wanted));
const indexOfFrame = (wanted, frames) => frames.findIndex((frame) => frame?.equals(wanted));

describe('no frame is dropped from a burst of', () => {
  const small = ip(udp({ data: Buffer.alloc(28) }));
  test.each([
    ['five full frames', 33_600, download(5).map(ip)],
    ['ten full frames and a small one, at 19,200', 19_200, [...download(10).map(ip), small]],
    ['ten full frames and a small one, at 2,400', 2400, [...download(10).map(ip), small]],
  ])('%s, with --queue flows or fifo', (_, speed, frames) => {
    for (const queue of ['flows', 'fifo']) {
      const { send, after } = call({ speed, line: { queue } });
      send(...frames);
      expect(inHex(after(70_000)).sort()).toEqual(inHex(frames).sort());
    }
  });

  test.each([1460, 536])('a window of 64 kB in segments of %i', (size) => {
    const { send, after } = call();
    const frames = download(Math.floor(65_535 / size), { size }).map(ip);
    send(...frames);
    expectFrames(after(25_000), frames);
  });

  test('a ping of 8 kB, whose fragments keep their order', () => {
    const { send, after } = call();
    const fragments = times(6, (n) => {
      const body = noise.subarray(n * 1480, n * 1480 + (n < 5 ? 1480 : 8));
      return ip(packet(17, body, { fragment: (n < 5 ? 0x2000 : 0) + n * 185 }));
    });
    send(...fragments);
    expectFrames(after(4000), fragments);
  });
});

describe('fair queueing between flows', () => {
  test.each([
    ['IPv4', (more) => download(30, more).map(ip), (bytes) => ip(tcp(bytes))],
    [
      'IPv6',
      (more) => download(30, { ...more, version: 6 }).map(ipv6),
      (fields) => ipv6(tcp({ ...fields, version: 6 })),
    ],
    ['another protocol', (more) => download(30, more).map(ip), () => hex('ff03 002b ffff')],
  ])('a keystroke in %s waits only for the frame that is being sent', (_, bulk, one) => {
    const { send, run, after, caller } = call();
    const keystroke = one({ port: 23, data: 'k' });
    send(...bulk());
    run(3000);
    send(keystroke);
    expect(indexOfFrame(keystroke, after(700))).toBeGreaterThan(0);
    expect(caller.frames.length).toBeLessThan(15);
  });

  test('flows get equal shares of bytes, whatever the size of their frames', () => {
    const { send, after } = call();
    send(...download(25).map(ip), ...download(80, { size: 460, port: 2 }).map(ip));
    const frames = after(10_000);
    const bytesOf = (length) => length * frames.filter((frame) => frame.length === length).length;
    expect(Math.abs(bytesOf(1504) - bytesOf(504))).toBeLessThan(2000);
  });

  test('a full queue drops the oldest frames of the longest flow, and none from other flows', () => {
    const { send, after, drops } = call();
    const [short, long] = [download(10, { port: 2 }).map(ip), download(100).map(ip)];
    send(...short, ...long);
    const frames = after(40_000);
    const of = (port) => frames.filter((frame) => frame.readUInt16BE(26) === port);
    expectFrames(of(2), short);
    expectFrames(of(1025), long.slice(drops['queue-full']));
    expect(drops['queue-full']).toBeGreaterThan(40);
  });

  test('the queue stays bounded under thousands of tiny flows, even during a hold', () => {
    const { modem, send, run, after } = call({ personality: 'si2493' });
    modem.requestHold();
    run(500);
    for (let port = 0; port < 5000; port++) send(ip(udp({ port })));
    run(500);
    modem.resume();
    expect(after(30_000).length).toBe(1024);
  });

  test('a scan that fills the line with new flows does not stop a download', () => {
    const { send, run, after } = call();
    send(...download(30).map(ip));
    for (let port = 0; port < 3000; port++) (send(ip(udp({ port }))), run(8));
    expect(after(0).filter(({ length }) => length > 1000).length).toBeGreaterThan(10);
  });

  test('a retransmission is dropped only while the original is still queued', () => {
    const { send, run, after, drops } = call();
    const frames = download(5).map(ip);
    send(...frames, frames[4]);
    run(5000);
    send(frames[4]);
    expectFrames(after(1000), [...frames, frames[4]]);
    expect(drops.duplicate).toBe(1);
  });
});

describe('with VJ', () => {
  test('a single flow reaches the caller exactly as the LNS compressed it', () => {
    const { send, after } = call();
    const frames = download(40, { size: 536 }).map(compressor());
    send(...frames);
    expectFrames(after(8000), frames);
  });

  test('a keystroke overtakes a download, and the caller can decompress both', () => {
    const { send, run, after } = call();
    const [compress, bulk] = [compressor(), download(30)];
    const keys = times(3, (n) => tcp({ port: 23, seq: 1 + n, id: n, data: 'k' }));
    send(...bulk.map(compress));
    for (const key of keys) (run(1000), send(compress(key)));
    const frames = after(15_000).map(decompressor());
    expectFrames(
      frames.filter((frame) => frame.length > 100),
      bulk.map(ip),
    );
    expect(keys.map((key) => indexOfFrame(ip(key), frames))).toEqual([4, 7, 11]);
  });

  test.each([
    ['by a full queue', 100, () => undefined],
    ['by an overloaded bridge', 30, (log, n) => (log.shouldShed = () => n % 7 === 3)],
  ])('after a frame is dropped %s, all other frames still decompress', (_, count, before) => {
    const { send, run, after, log, drops } = call();
    const packets = download(count);
    packets.map(compressor()).forEach((frame, n) => (before(log, n), send(frame), run(2)));
    log.shouldShed = undefined;
    const frames = after(30_000).map(decompressor());
    const dropped = drops['queue-full'] + drops.overload;
    expect([dropped > 3, frames.filter(Boolean).length]).toEqual([true, count - dropped]);
  });

  test('a frame that fits on the line only while compressed is dropped, and the next still decompresses', () => {
    const { send, after, drops } = call();
    const packets = [1, 8180, 1].map((size, id) =>
      tcp({ seq: [1, 2, 8182][id], id, data: noise.subarray(0, size) }),
    );
    const [first, long, last] = packets.map(compressor());
    // After the IPCP packet, the header of `long` has to be sent uncompressed.
    send(first, control('8021', 1, 9), long, last);
    expectFrames(after(5000).slice(2).map(decompressor()), [ip(packets[2])]);
    expect(drops['too-long']).toBe(1);
  });

  test('frames that depend on one lost in the tunnel are dropped and counted', () => {
    const { send, after, drops } = call();
    const frames = download(6).map(compressor());
    send(...frames.toSpliced(2, 1));
    expectFrames(after(5000), frames.slice(0, 2));
    expect(drops['vj-error']).toBe(3);
  });

  test.each([
    ['a hold', ({ modem, run }) => (modem.requestHold(), run(1000), modem.resume(), run(2000))],
    ['an IPCP packet', ({ send }) => send(control('8021', 1, 9))],
  ])('the next header is sent uncompressed after %s', (_, interrupt) => {
    const rig = call({ personality: 'si2493' });
    const [first, second] = download(2, { size: 9 }).map(compressor());
    rig.send(first);
    rig.run(1000);
    interrupt(rig);
    rig.send(second);
    expect([second[3], rig.after(1000).at(-1)[3]]).toEqual([0x2d, 0x2f]);
  });
});

describe('strict ordering: frames stay unchanged and in order', () => {
  const deflate = control('80fd', 2, 1, hex('1a04 7800'));
  const compress = compressor();
  const mixed = [
    ...download(5).map(compress),
    ip(udp({ data: 'no overtaking' })),
    hex('ff03 002d 0f 0000 6e6f'),
  ];

  test.each([
    ['with --queue fifo', { queue: 'fifo' }, []],
    ['under CCP, including frames that it left uncompressed', {}, [deflate]],
    ['under CCP whose negotiation was not seen', {}, [hex('ff03 00fd 0000')]],
    ['under MPPE', {}, [control('80fd', 2, 1, hex('1206 01000040'))]],
    ['under ECP', {}, [control('8053', 2, 1, hex('0302'))]],
    ['under multilink', {}, [lcp(2, 2, join(hex('1104'), u16(1500)))]],
    ['under multilink whose negotiation was not seen', {}, [hex('ff03 003d c000')]],
  ])('%s', (_, line, initialFrames) => {
    const { send, after } = call({ line });
    send(...initialFrames, ...mixed);
    expectFrames(after(5000), [...initialFrames, ...mixed]);
  });

  test.each([
    ['is rejected', [control('80fd', 4, 1, hex('1206 00000001')), control('80fd', 2, 2)]],
    ['has closed', [deflate, control('80fd', 6, 2)]],
  ])('but strict ordering is off when CCP %s', (_, initialFrames) => {
    const { send, after } = call();
    send(...initialFrames, ...mixed);
    expect(indexOfFrame(mixed[5], after(5000))).toBeLessThan(initialFrames.length + 3);
  });

  test('frames already queued by flow are sent before the frame that starts CCP', () => {
    const { send, after } = call();
    const frames = [...download(5).map(ip), deflate, hex('ff03 00fd 0000')];
    send(...frames);
    expectFrames(after(5000), frames);
  });

  test('the queue stays short for a sender that slows only on loss, and a Reset-Ack is not dropped', () => {
    const { send, flood, after } = call();
    const resetAck = control('80fd', 15, 1);
    send(deflate);
    flood(10_000);
    const { rate, delayMs } = flood(20_000);
    expect([rate > 0.95 * 3930, delayMs < 1800]).toEqual([true, true]);
    send(resetAck);
    expect(after(3000).at(-1)).toEqual(resetAck);
  });
});

test('PPP control frames overtake a download, but a Terminate-Request does not', () => {
  const { send, after } = call();
  const [data, challenge] = [download(6).map(ip), control('c223', 1, 1, 'challenge')];
  send(...data, challenge, lcp(5, 1));
  expectFrames(after(5000), [data[0], challenge, ...data.slice(1), lcp(5, 1)]);
});
