import { expect, test } from 'vitest';
import { hdlc, hex, ip, lcp } from '../support/wire.js';
import { LAC, scripted } from '../support/world.js';

const echo = (id) => lcp(9, id, hex('11111111 abcd'));

function callWithLcpOpen(holdKeepalive, extra) {
  const rig = scripted({ line: { holdKeepalive, graceMs: 1000 }, peer: { extra } });
  rig.call();
  rig.send(hdlc(lcp(1, 1, hex('0506 cafef00d'))));
  rig.peer.sendFrame(lcp(2, 1, hex('0506 cafef00d')));
  rig.run();
  /** Sends a frame from the LNS, and returns the frames that the LNS receives in response. */
  rig.request = (frame) => {
    rig.peer.frames.length = 0;
    rig.peer.sendFrame(frame);
    rig.run();
    return rig.peer.frames;
  };
  return rig;
}

test.each([
  ['auto', 'lacks', true],
  ['auto', 'supports', true],
  ['on', 'supports', true],
  ['off', 'lacks', false],
])(
  'with keepalive %s and an LNS that %s RFC 3573, the bridge answers echoes in a hold: %s',
  (mode, lns, answers) => {
    const { say, request } = callWithLcpOpen(mode, lns === 'lacks' ? [] : undefined);
    say('+PMHR: 5');
    expect(request(echo(7))).toEqual(answers ? [lcp(10, 7, hex('cafef00d abcd'))] : []);
  },
);

test('only echoes are answered, and only while the line is held', () => {
  const { say, request, modem } = callWithLcpOpen('on');
  expect(request(echo(1))).toEqual([]);
  say('+PMHR: 5');
  expect(request(ip('a TCP keepalive'))).toEqual([]);
  say('CONNECT');
  expect(request(echo(2))).toEqual([]);
  expect(modem.frames.slice(1)).toEqual([echo(1), ip('a TCP keepalive'), echo(2)]);
});

test('an echo that the caller had not answered is answered when the hold starts, and only once', () => {
  const { say, send, request, peer } = callWithLcpOpen('auto');
  request(echo(1));
  say('+PMHR: 5');
  say('CONNECT');
  send(hdlc(lcp(10, 1, hex('cafef00d abcd'))));
  expect(peer.frames).toEqual([lcp(10, 1, hex('cafef00d abcd'))]);
});

test("the Echo-Reply is truncated to the LNS's MRU", () => {
  const { say, send, request } = callWithLcpOpen('auto');
  request(lcp(1, 1, hex('0104 0080')));
  send(hdlc(lcp(2, 1, hex('0104 0080'))));
  say('+PMHR: 5');
  expect(request(lcp(9, 1, Buffer.alloc(1000)))).toEqual([
    lcp(10, 1, Buffer.concat([hex('cafef00d'), Buffer.alloc(120)])),
  ]);
});

function addNatWith30sTimeout(world) {
  let mappedAt = world.clock.now();
  world.route = (_packet, from) => {
    if (world.clock.now() - mappedAt > 30_000) return [];
    if (from.host === LAC.host) mappedAt = world.clock.now();
    return [1];
  };
}

test('NAT keepalive keeps an idle call reachable through a NAT with a 30 s timeout', () => {
  const { world, run, peer, modem } = callWithLcpOpen('auto');
  addNatWith30sTimeout(world);
  run(600_000);
  peer.sendFrame(ip('still there?'));
  run();
  expect(modem.frames.at(-1)).toEqual(ip('still there?'));
});

test.each(['auto', 'off'])(
  'with hold keepalive %s, NAT keepalive keeps a held call up through a NAT with a 30 s timeout',
  (mode) => {
    const { world, say, run, peer, line } = callWithLcpOpen(mode);
    addNatWith30sTimeout(world);
    run(25_000);
    say('+PMHR: 6');
    // Inbound packets do not refresh the NAT mapping.
    for (let second = 0; second < 110; second++) (peer.sendFrame(ip('chat')), run(1000));
    say('CONNECT');
    expect([line.state, peer.reports]).toEqual(['online', ['8006', '0000']]);
    expect(peer.named('HELLO').length).toBeLessThan(12);
  },
);

test('the bridge stops answering echoes when the timeout and the grace period have passed', () => {
  const { say, request, run } = callWithLcpOpen('on');
  say('+PMHR: 1');
  run(10_500);
  expect(request(echo(1))).toHaveLength(1);
  run(500);
  expect(request(echo(2))).toEqual([]);
});

test('after LCP is renegotiated without a magic number, the Echo-Reply has magic number 0', () => {
  const { say, send, request } = callWithLcpOpen('on');
  send(hdlc(lcp(1, 2)));
  request(lcp(2, 2));
  say('+PMHR: 5');
  expect(request(echo(1))).toEqual([lcp(10, 1, hex('00000000 abcd'))]);
});

test.each(['on', 'off'])(
  'a Terminate-Request during a hold ends the call cleanly, with keepalive %s',
  (mode) => {
    const { say, request, peer, log } = callWithLcpOpen(mode);
    say('+PMHR: 5');
    expect(request(lcp(5, 9, 'bye'))).toEqual([lcp(6, 9)]);
    expect([peer.result('CDN'), log.last('hangup').reason]).toEqual([[3, 0], 'ppp-ended']);
  },
);
