import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { encodeForPeer } from '../../src/ppp/encode-for-peer.ts';
import { LcpPeer } from '../../src/ppp/lcp-peer.ts';
import { LcpWatcher } from '../../src/ppp/lcp-watcher.ts';
import { proxyReplyTo } from '../../src/ppp/proxy-reply.ts';
import { hex, ip, join, lcp, unhdlc } from '../support/wire.js';

const MAGIC = hex('01020304');

function createPeer() {
  const clock = new VirtualClock();
  const [sent, ends] = [[], []];
  const lcpPeer = new LcpPeer(
    { clock, magic: MAGIC },
    { send: (frame) => sent.push(frame), ended: (why) => ends.push(why) },
  );
  clock.advance(0);
  return { clock, sent, ends, lcpPeer };
}

test('the built-in peer opens LCP, answers echoes, and rejects unknown options and protocols', () => {
  const { sent, ends, lcpPeer } = createPeer();
  const options = hex('0206 00000000 0506 01020304');
  expect(sent.pop()).toEqual(lcp(1, 1, options));
  lcpPeer.receive(lcp(1, 7, hex('0506 aabbccdd 0d03 06')));
  expect(sent.pop()).toEqual(lcp(4, 7, hex('0d03 06')));
  lcpPeer.receive(lcp(1, 8, hex('0506 aabbccdd')));
  expect(sent.pop()).toEqual(lcp(2, 8, hex('0506 aabbccdd')));
  lcpPeer.receive(lcp(2, 1, options));
  expect(lcpPeer.opened).toBe(true);

  lcpPeer.receive(lcp(9, 9, hex('aabbccdd ee')));
  expect(sent.pop()).toEqual(lcp(10, 9, hex('01020304 ee')));
  lcpPeer.receive(hex('21 45'));
  expect(sent.pop()).toEqual(lcp(8, 2, hex('0021 45')));
  lcpPeer.receive(lcp(5, 3));
  expect([sent.pop(), ends.length]).toEqual([lcp(6, 3), 1]);
});

test('an unknown code gets a Code-Reject in any state, without padding and within the MRU', () => {
  const { sent, lcpPeer } = createPeer();
  lcpPeer.receive(join(lcp(12, 7, hex('aabb')), hex('0000')));
  expect(sent.pop()).toEqual(lcp(7, 2, hex('0c07 0006 aabb')));
  lcpPeer.receive(hex('c021 0009 0004'));
  expect(sent.pop()).toEqual(lcp(7, 3, hex('0009 0004')));
  lcpPeer.receive(lcp(1, 1, hex('0104 0080')));
  lcpPeer.receive(lcp(255, 8, Buffer.alloc(300)));
  expect(sent.pop()).toEqual(lcp(7, 4, join(hex('ff08 0130'), Buffer.alloc(120))));
});

test('Discard-Request and rejects get no reply, and only a Code-Reject of codes 1 to 7 ends the link', () => {
  const { sent, ends, lcpPeer } = createPeer();
  [lcp(11, 1, MAGIC), lcp(8, 2, hex('8021')), lcp(7, 3, hex('0901 0004'))].forEach((frame) =>
    lcpPeer.receive(frame),
  );
  expect([sent.slice(1), ends]).toEqual([[], []]);
  lcpPeer.receive(lcp(7, 4, hex('0101 0004')));
  expect(ends).toEqual(['the peer rejected LCP code 1']);
});

test('Configure-Request is sent ten times, and again when the other end finally sends one', () => {
  const { clock, sent, lcpPeer } = createPeer();
  clock.advance(600_000);
  expect(sent).toHaveLength(10);
  lcpPeer.receive(lcp(1, 1));
  expect(sent.slice(10).map((frame) => frame[4])).toEqual([1, 2]);
});

test('fuzz: no LCP packet causes an exception, or an encoded frame that cannot be decoded', () => {
  const bodies = fc.uint8Array({ maxLength: 40, max: 12 }).map(Buffer.from);
  const packets = fc.oneof(
    fc.tuple(fc.nat(12), fc.nat(3), bodies).map((parts) => lcp(...parts)),
    bodies.map((body) => join(hex('c021'), body)),
  );
  fc.assert(
    fc.property(fc.array(packets), (frames) => {
      const { lcpPeer } = createPeer();
      const watcher = new LcpWatcher();
      for (const frame of [...frames, ip('x')]) {
        lcpPeer.receive(frame);
        watcher.onSentByPeer(frame);
        watcher.onSentToPeer(frame);
        expect(proxyReplyTo(frame, watcher.magic)?.reply[4] ?? 6).toBeOneOf([6, 10]);
        expect(unhdlc(encodeForPeer(frame, watcher))).toHaveLength(1);
      }
    }),
  );
});
