import { describe, expect, test } from 'vitest';
import { udp } from '../support/packets.js';
import { avp, hdlc, hex, ip, join, lcp, u16, u32 } from '../support/wire.js';
import { scripted } from '../support/world.js';

function connectedCall(options, result) {
  const rig = scripted(options);
  rig.call(result ?? 'CONNECT 33600');
  /** Sends a frame from the LNS, and returns the bytes that the bridge writes to the modem. */
  rig.down = (frame) => {
    const before = rig.modem.written.length;
    rig.peer.sendFrame(frame);
    rig.run();
    return rig.modem.written.subarray(before);
  };
  return rig;
}

const sli = (send, receive) => [avp(35, join(u16(0), u32(send), u32(receive)))];

describe('toward the LNS', () => {
  test('frames that arrive with CONNECT or before ICRP are sent after the ICCN, in order', () => {
    const { peer, say, send } = scripted({ peer: { on: { ICRQ: undefined } } });
    say('RING');
    send('\r\nCONNECT 33600\r\n', hdlc(ip('one')));
    send(hdlc(ip('two')));
    peer.sendForCall('ICRP', [avp(14, u16(5))]);
    say();
    expect(peer.packets.slice(-3).map(({ name, frame }) => frame ?? name)).toEqual([
      'ICCN',
      ip('one'),
      ip('two'),
    ]);
  });

  test('frames stay buffered while a full send window delays the ICCN', () => {
    const { peer, call, send, run } = scripted({
      peer: { on: { ICRQ: undefined }, extra: [avp(10, u16(1))] },
    });
    peer.ignoresControl = true;
    call();
    peer.send('ICRP', [avp(14, u16(5))], peer.packets.at(-1).get(14).readUInt16BE());
    send(hdlc(ip('one')));
    expect(peer.frames).toEqual([]);
    peer.ignoresControl = false;
    run(1000);
    expect(peer.packets.slice(-2).map(({ name }) => name)).toEqual(['ICCN', 'data']);
  });

  test('frames beyond the buffer limit are dropped while there is no session', () => {
    const { log, send } = connectedCall({ peer: { on: { ICRQ: undefined } } });
    send(...Array(300).fill(hdlc(ip(Buffer.alloc(1020)))));
    expect(log.counters.drops['no-session']).toBe(44);
  });

  test('noise and an oversized frame count as FCS errors, and the next frame is forwarded', () => {
    const { peer, log, send } = connectedCall();
    send('~noise~', Buffer.alloc(1_000_000, 'x'), hdlc(ip('fine')));
    expect([peer.frames, log.counters.fcsErrors]).toEqual([[ip('fine')], 2]);
  });

  test.each([
    ['an aborted frame', '~\xff}#}!a long frame}~', 0],
    ['an abort with an XON before its flag', '~\xff}#}!a long frame}\x11~', 0],
    ['an abort alone', '~}~', 0],
    ['a frame of one byte', '~\xff~', 0],
    ['a frame of three bytes', '~\xffab~', 0],
    ['a frame of three escaped bytes', '~}#}!}^~', 0],
    ['a frame of four bytes', '~\xffabc~', 1],
  ])('%s is discarded, and counted as RFC 1662 section 4.3 says', (_, bytes, errors) => {
    const { peer, log, send } = connectedCall();
    send(bytes, hdlc(ip('fine')));
    expect([peer.frames, log.counters.fcsErrors]).toEqual([[ip('fine')], errors]);
  });

  test("control characters are kept by default, and stripped by SLI's receive map", () => {
    const { peer, send } = connectedCall();
    const raw = hdlc(ip('ab'), true);
    send(hdlc(ip('\x11\x13')));
    peer.sendForCall('SLI', sli(0, 0x000a0000));
    send();
    send(raw.subarray(0, 7), '\x11', raw.subarray(7));
    expect(peer.frames).toEqual([ip('\x11\x13'), ip('ab')]);
  });

  describe('without SLI, XON and XOFF bytes that the line inserted', () => {
    const withFlowControl = (raw) => join(raw.subarray(0, 3), '\x11', raw.subarray(3), '\x13');

    test('are discarded before LCP is open, within a frame and between frames', () => {
      const { peer, log, send } = connectedCall();
      send(withFlowControl(hdlc(lcp(1, 1), true)), withFlowControl(hdlc(lcp(1, 2), true)));
      expect([peer.frames, log.counters.fcsErrors]).toEqual([[lcp(1, 1), lcp(1, 2)], 0]);
    });

    test('are discarded if the LNS negotiated them in its ACCM, and other control characters are kept', () => {
      const { peer, send, down } = connectedCall();
      down(lcp(1, 1, hex('0206 000a0000')));
      send(hdlc(lcp(2, 1, hex('0206 000a0000')), true));
      send(withFlowControl(hdlc(ip('\x01\x02'))));
      expect(peer.frames.slice(1)).toEqual([ip('\x01\x02')]);
    });

    test('are treated as data under an ACCM of 0, except in a Configure-Request', () => {
      const { peer, send } = connectedCall();
      send(hdlc(lcp(2, 1, hex('0206 00000000')), true));
      send(withFlowControl(hdlc(ip('lost'))), hdlc(ip('\x11')));
      send(withFlowControl(hdlc(lcp(1, 2), true)));
      expect(peer.frames.slice(1)).toEqual([ip('\x11'), lcp(1, 2)]);
    });
  });

  test.each([
    [true, ['00000001', '00000003']],
    [false, []],
  ])('with wen %s, the error counts sent in WEN, at most once a minute, are %j', (wen, counts) => {
    const { peer, send, run } = connectedCall({ line: { wen } });
    for (const pause of [5000, 5000, 180_000]) {
      send('~noise~');
      run(pause);
    }
    expect(peer.named('WEN').map((message) => message.get(34))).toEqual(
      counts.map((crc) => hex(`0000 ${crc}`.padEnd(53, '0'))),
    );
  });
});

describe('toward the caller', () => {
  const controls = ip('\x01\x11');

  test('the ACCM is learnt from LCP, LCP codes 1 to 7 are fully escaped, and SLI overrides LCP', () => {
    const { peer, down } = connectedCall();
    expect(down(controls)).toEqual(hdlc(controls, true));
    down(lcp(2, 1, hex('0206 00000000')));
    expect(down(controls)).toEqual(hdlc(controls));
    expect(down(lcp(7, 1))).toEqual(hdlc(lcp(7, 1), true));
    expect(down(lcp(9, 1, u32(0)))).toEqual(hdlc(lcp(9, 1, u32(0))));
    peer.sendForCall('SLI', sli(0xffffffff, 0));
    expect(down(controls)).toEqual(hdlc(controls, true));
  });

  test('FF 03 is added unless ACFC was negotiated, and is always added to LCP', () => {
    const { modem, down } = connectedCall();
    const echo = lcp(9, 1, u32(0));
    for (const frame of [
      hex('0021 45'),
      lcp(2, 1, hex('0802')),
      hex('0021 45'),
      echo.subarray(2),
    ]) {
      down(frame);
    }
    expect(modem.frames).toEqual([
      hex('ff03 0021 45'),
      lcp(2, 1, hex('0802')),
      hex('0021 45'),
      echo,
    ]);
  });

  test('a flood of many flows queues at most 96 KiB of complete frames, and LCP is sent first', () => {
    const { peer, modem, log, run } = connectedCall();
    const before = modem.written.length;
    const data = Buffer.alloc(472, 'x');
    for (let port = 0; port < 1000; port++) peer.sendFrame(ip(udp({ port, data })));
    peer.sendFrame(lcp(9, 1, Buffer.alloc(500, 'y')));
    run(60_000);
    expect(modem.written.length - before).toBeGreaterThan(80_000);
    expect(modem.written.length - before).toBeLessThan(96 * 1024);
    expect(modem.frames.findIndex((frame) => frame[2] === 0xc0)).toBeLessThan(4);
    expect(modem.frames.length + log.counters.drops['queue-full']).toBe(1001);
  });

  test.each([
    ['line', 4200],
    ['port', 11_520],
  ])('with pace %s, the bridge writes %i bytes a second', (pace, rate) => {
    const { peer, modem, run } = connectedCall({ line: { pace } });
    for (let tick = 0; tick < 1000; tick++) {
      peer.sendFrame(ip(Buffer.alloc(1500, 'x')));
      run(100);
    }
    expect(modem.written.length / 100 / rate).toBeCloseTo(1, 1);
  });

  test('a flood of LCP toward a stalled modem is dropped once the queue is full', () => {
    const { peer, modem, log, run } = connectedCall();
    modem.full = true;
    for (let count = 0; count < 2000; count++) peer.sendFrame(lcp(9, 1, Buffer.alloc(500, 'y')));
    run(10_000);
    expect(log.counters.drops['queue-full']).toBeGreaterThan(1960);
  });

  test('a frame too long for any line is dropped and counted', () => {
    const { log, down } = connectedCall();
    expect([down(Buffer.alloc(60_000, 1)).length, log.counters.drops['too-long']]).toEqual([0, 1]);
  });

  test('data that arrives before the LNS acknowledges the ICCN is forwarded', () => {
    const { peer, modem, call } = scripted();
    peer.on.ICRQ = () => {
      peer.sendForCall('ICRP', [avp(14, u16(5))]);
      peer.sendFrame(ip('early'));
      peer.ignoresControl = true;
    };
    call();
    expect(modem.frames).toEqual([ip('early')]);
  });
});

test('the LAC sends data sequence numbers only while the LNS does, and drops late or duplicate packets', () => {
  const { peer, modem, send, down } = connectedCall();
  const numbered = (ns, text) => (
    peer.transmit(join(u16(0x0802, peer.peerTunnel, peer.peerSession, ns, 0), ip(text))),
    send()
  );
  const up = () => (send(hdlc(ip('up'))), peer.packets.at(-1).ns);
  expect(up()).toBeUndefined();
  for (const [ns, text] of [
    [65_535, 'a'],
    [1, 'b'],
    [0, 'late'],
    [1, 'again'],
  ]) {
    numbered(ns, text);
  }
  expect([up(), up()]).toEqual([0, 1]);
  down(ip('c'));
  expect(up()).toBeUndefined();
  numbered(2, 'd');
  expect(up()).toBe(2);
  expect(modem.frames).toEqual(['a', 'b', 'c', 'd'].map(ip));
});
