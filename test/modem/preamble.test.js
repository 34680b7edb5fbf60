// Tests the start of a call, between CONNECT and the caller's first frame.
import { describe, expect, test } from 'vitest';
import { hdlc, ip, lcp } from '../support/wire.js';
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
  ['nothing', '', ['no-ppp']],
  ['Enter', '\r', ['no-ppp']],
  ['a frame', hdlc(lcp(1, 1)), []],
])(
  'a caller that sends %s gets a no-ppp warning only if it sent no frame (case %#)',
  (_, bytes, codes) => {
    const { log, send, run, line } = connected();
    const before = log.named('warning').length;
    send(bytes);
    run(120_000);
    const warnings = log.named('warning').slice(before);
    expect([warnings.map(({ code }) => code), line.state]).toEqual([codes, 'online']);
    for (const { message } of warnings) expect(message).toContain('login:');
  },
);
