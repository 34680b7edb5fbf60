// Tests the start of a call, between CONNECT and the caller's first frame.
import { describe, expect, test } from 'vitest';
import { withParity } from '../support/logins.js';
import { hdlc, hex, ip, lcp } from '../support/wire.js';
import { scripted } from '../support/world.js';

function connected(options) {
  const rig = scripted(options);
  rig.run(5000);
  rig.call();
  return rig;
}

describe('after CONNECT, writes to an Si2493 are delayed', () => {
  test.each([
    ['until it prints PROTOCOL', ({ say }) => say('PROTOCOL: V42bis')],
    ['until the caller sends a frame', ({ send }) => send(hdlc(lcp(1, 1)))],
    ['for at most 4 s', ({ run }) => run(2000)],
  ])('%s', (_, act) => {
    const rig = connected({ replies: { ATI6: ['2493', 'OK'] } });
    rig.peer.sendFrame(lcp(1, 9));
    rig.run(2000);
    expect(rig.modem.frames).toEqual([]);
    act(rig);
    expect(rig.modem.frames).toEqual([lcp(1, 9)]);
  });
});

test.each(['2\r', '2\r\n', '\r\n2\r\n', 'ring\r', 'guest\r2\r', '2\r2\r2\r2\r'])(
  'a caller that types %j before it starts PPP stays connected',
  (typed) => {
    const { peer, send, run } = connected();
    for (const pause of [3000, 4500, 3000]) (send(typed), run(pause));
    send(hdlc(ip('first')));
    expect([peer.frames, peer.named('CDN')]).toEqual([[ip('first')], []]);
  },
);

test.each([
  ['nothing', '', /silent.*login:/],
  ["nothing after the modem's PROTOCOL line", '\r\nPROTOCOL: V42bis\r\n', /silent/],
  ['Enter', '\r', /text.*login:/],
  ['a name', 'alice\r', /text/],
  ['a name with even parity', withParity('guest\r', 'even'), /text/],
  // RFC 1055: END, an IPv4 packet with UDP, and END.
  ['SLIP', hex('c0 4500001c00010000401100000a0000020a000001 0009000900080000 c0'), /SLIP/],
  [
    'PPP on a 7-bit line',
    hex('7e 7f 7d23 4021 7d21 7d21 7d20 7d24 5135 7e'),
    /damaged.*8 data bits/,
  ],
  // What a UART reads when it runs several times faster, or slower, than the sender.
  ['bytes from a slower port', hex('00 80 f8 00 78 80 00 f8 80 78 00 fe 80 00'), /port speed/],
  ['bytes from a faster port', hex('ff fe ff fd ff ff bf fa ff 9e ff'), /port speed/],
  ['a frame', hdlc(lcp(1, 1)), undefined],
])('the no-ppp warning for a caller that sends %s', (_, bytes, message) => {
  const { log, send, run, line } = connected();
  const before = log.named('warning').length;
  send(bytes);
  run(150_000);
  expect([log.named('warning').slice(before), line.state]).toMatchObject([
    message ? [{ code: 'no-ppp', message: expect.stringMatching(message) }] : [],
    'online',
  ]);
});
