import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { encodeForPeer } from '../../src/ppp/encode-for-peer.ts';
import { LcpPeer } from '../../src/ppp/lcp-peer.ts';
import { LcpWatcher } from '../../src/ppp/lcp-watcher.ts';
import { proxyReplyTo } from '../../src/ppp/proxy-reply.ts';
import { hex, ip, join, lcp, u32, unhdlc } from '../support/wire.js';

const MAGIC = hex('01020304');
const OPTIONS = hex('0206 00000000 0506 01020304');

/** Each further magic number that the peer chooses is one higher. */
function createPeer() {
  const clock = new VirtualClock();
  const [sent, ends] = [[], []];
  let next = MAGIC.readUInt32BE();
  const lcpPeer = new LcpPeer(
    { clock, random: () => u32(next++) },
    { send: (frame) => sent.push(frame), ended: (why) => ends.push(why) },
  );
  clock.advance(0);
  /** Returns what the peer sends in reply. */
  const reply = (frame) => (sent.splice(0), lcpPeer.receive(frame), sent.splice(0));
  return { clock, sent, ends, lcpPeer, reply };
}

function openPeer(peerOptions = '') {
  const rig = createPeer();
  rig.reply(lcp(1, 1, peerOptions));
  rig.reply(lcp(2, 1, OPTIONS));
  return rig;
}

test('the built-in peer opens LCP, answers echoes, and rejects unknown options and protocols', () => {
  const { sent, lcpPeer, reply } = createPeer();
  expect(sent).toEqual([lcp(1, 1, OPTIONS)]);
  expect(reply(lcp(1, 7, hex('0506 aabbccdd 0d03 06')))).toEqual([lcp(4, 7, hex('0d03 06'))]);
  expect(reply(lcp(1, 8, hex('0506 aabbccdd')))).toEqual([lcp(2, 8, hex('0506 aabbccdd'))]);
  reply(lcp(2, 1, OPTIONS));
  expect(lcpPeer.opened).toBe(true);
  expect(reply(lcp(9, 9, hex('aabbccdd ee')))).toEqual([lcp(10, 9, hex('01020304 ee'))]);
  expect(reply(hex('21 45'))).toEqual([lcp(8, 2, hex('0021 45'))]);
});

describe('the state table of RFC 1661 section 4.1', () => {
  const EVENTS = {
    'RCR+': () => lcp(1, 50),
    'RCR-': () => lcp(1, 50, hex('0d03 06')),
    RCA: (id) => lcp(2, id, OPTIONS),
    RCN: (id) => lcp(3, id, hex('0206 00000001')),
    RTR: () => lcp(5, 50),
    RTA: () => lcp(6, 50),
    RUC: () => lcp(99, 50),
    'RXJ+': () => lcp(7, 50, hex('0b01 0004')),
    'RXJ-': () => lcp(7, 50, hex('0101 0004')),
    RXR: () => lcp(9, 50, u32(0)),
  };
  const PATHS = {
    3: [],
    5: ['RCR+', 'RCA', 'RTR'],
    6: [],
    7: ['RCA'],
    8: ['RCR+'],
    9: ['RCR+', 'RCA'],
  };
  const NAMES = {
    3: 'stopped',
    5: 'stopping',
    6: 'req-sent',
    7: 'ack-rcvd',
    8: 'ack-sent',
    9: 'opened',
  };
  const CODES = { scr: 1, sca: 2, scn: 4, str: 5, sta: 6, scj: 7, ser: 10 };
  // The columns for the states 3 and 5 to 9, as the RFC prints them.
  const TABLE = `
    RCR+ irc,scr,sca/8 5     sca/8     sca,tlu/9 sca/8     tld,scr,sca/8
    RCR- irc,scr,scn/6 5     scn/6     scn/7     scn/6     tld,scr,scn/6
    RCA  sta/3         5     irc/7     scr/6x    irc,tlu/9 tld,scr/6x
    RCN  sta/3         5     irc,scr/6 scr/6x    irc,scr/8 tld,scr/6x
    RTR  sta/3         sta/5 sta/6     sta/6     sta/6     tld,zrc,sta/5
    RTA  3             tlf/3 6         6         8         tld,scr/6
    RUC  scj/3         scj/5 scj/6     scj/7     scj/8     scj/9
    RXJ+ 3             5     6         6         8         9
    RXJ- tlf/3         tlf/3 tlf/3     tlf/3     tlf/3     tld,irc,str/5
    RXR  3             5     6         7         8         ser/9`;

  test.each(
    TABLE.trim()
      .split('\n')
      .map((row) => row.trim().split(/ +/)),
  )('%s', (event, ...cells) => {
    Object.keys(PATHS).forEach((state, column) => {
      const { clock, ends, lcpPeer, reply } = createPeer();
      if (state === '3') clock.advance(60_000);
      const id = state === '3' ? 10 : 1;
      for (const step of PATHS[state]) reply(EVENTS[step](id));
      const codes = reply(EVENTS[event](id)).map((frame) => frame[4]);
      const actions = cells[column].split(/[,/]/);
      expect([state, codes, lcpPeer.automaton.state, ends.length]).toEqual([
        state,
        actions.flatMap((action) => CODES[action] ?? []),
        NAMES[parseInt(actions.at(-1))],
        actions.includes('tlf') ? 1 : 0,
      ]);
    });
  });
});

test('after a Terminate-Request the link ends one restart time later, and not before', () => {
  const { clock, ends, reply } = openPeer();
  expect(reply(lcp(5, 3))).toEqual([lcp(6, 3)]);
  clock.advance(2999);
  expect(ends).toEqual([]);
  clock.advance(1);
  expect(ends).toEqual(['the peer sent an LCP Terminate-Request']);
});

test('a Protocol-Reject of LCP gets two Terminate-Requests, and ends the link', () => {
  const { clock, sent, ends, lcpPeer } = openPeer();
  lcpPeer.receive(lcp(8, 2, hex('c021')));
  clock.advance(60_000);
  expect([sent.map((frame) => frame[4]), ends.length]).toEqual([[5, 5], 1]);
});

test('Configure-Request is sent ten times, and also after an Ack if the peer sends none', () => {
  const unanswered = createPeer();
  unanswered.clock.advance(600_000);
  expect([unanswered.sent.length, unanswered.ends]).toEqual([10, []]);
  const { clock, sent, reply } = createPeer();
  reply(lcp(2, 1, OPTIONS));
  clock.advance(3000);
  expect(sent).toEqual([lcp(1, 2, OPTIONS)]);
});

test.each([
  ['an Ack with another identifier', lcp(2, 9, OPTIONS)],
  ['an Ack with other options', lcp(2, 1, hex('0206 00000000'))],
  ['a Reject of an option that was not requested', lcp(4, 1, hex('0702'))],
  ['a Nak with a broken option', lcp(3, 1, hex('0209 00'))],
])('%s is silently discarded', (_, frame) => {
  const { lcpPeer, reply } = createPeer();
  reply(lcp(1, 1));
  expect([reply(frame), lcpPeer.opened]).toEqual([[], false]);
});

test.each([
  ['our own magic number', '0506 01020304', 3, '0506 01020305'],
  ['a magic number of zero', '0506 00000000', 3, '0506 01020305'],
  ['an MRU of the wrong length', '0103 05', 3, '0104 05dc'],
  ['a boolean option with a value', '0703 00', 4, '0703 00'],
  ['a login, which it cannot make', '0304 c023', 4, '0304 c023'],
])('a request with %s is refused', (_, option, code, answer) => {
  expect(createPeer().reply(lcp(1, 7, hex(option)))).toEqual([lcp(code, 7, hex(answer))]);
});

test('the sixth Nak in a row becomes a Reject, and a Nak of our magic number changes it', () => {
  const { reply } = createPeer();
  const codes = Array.from({ length: 6 }, () => reply(lcp(1, 7, hex('0103 05')))[0][4]);
  expect(codes).toEqual([3, 3, 3, 3, 3, 4]);
  expect(reply(lcp(3, 1, hex('0506 aabbccdd')))).toEqual([
    lcp(1, 2, hex('0206 00000000 0506 01020305')),
  ]);
});

test('an unknown code gets a Code-Reject, and every reply is cut to the MRU', () => {
  const { reply } = openPeer(hex('0104 0080'));
  expect(reply(join(lcp(12, 7, hex('aabb')), hex('0000')))).toEqual([
    lcp(7, 2, hex('0c07 0006 aabb')),
  ]);
  expect(reply(hex('c021 0009 0004'))).toEqual([lcp(7, 3, hex('0009 0004'))]);
  expect(reply(lcp(255, 8, Buffer.alloc(300)))).toEqual([
    lcp(7, 4, join(hex('ff08 0130'), Buffer.alloc(120))),
  ]);
  expect(reply(lcp(9, 8, Buffer.alloc(300)))).toEqual([lcp(10, 8, join(MAGIC, Buffer.alloc(120)))]);
});

test('Discard-Request and rejects get no reply, and a rejected code is not sent again', () => {
  const { sent, ends, lcpPeer } = openPeer();
  for (const frame of [lcp(11, 1, MAGIC), lcp(8, 2, hex('8021')), lcp(7, 3, hex('0901 0004'))]) {
    lcpPeer.receive(frame);
  }
  lcpPeer.echo();
  expect([sent, ends]).toEqual([[], []]);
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
