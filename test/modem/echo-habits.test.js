// No way of answering echoes may cost a caller its data or its call, or show at the LNS.
import { describe, expect, test } from 'vitest';
import { udp } from '../support/packets.js';
import { CALLER_MAGIC, LNS_MAGIC, pppCall, replyTo } from '../support/ppp-call.js';
import { seeded } from '../support/random.js';
import { hex, ip, join, lcp } from '../support/wire.js';

const LINE = 3930;

const first = (count) => (request, before, say) => before < count && say(replyTo(request));
const every = (nth) => (request, before, say) => before % nth === 0 && say(replyTo(request));
const always = (answer) => (request, before, say) => say(answer(request, before));

function late(seed) {
  const random = seeded(seed);
  return { habit: (request, _, say) => say(replyTo(request), random.between(0, 1000)) };
}

/** Each row has the caller, and whether a hold of its can be found. */
const HABITS = [
  ['answers none', { habit: first(0) }],
  ['answers one and no more', { habit: first(1) }],
  ['answers five and no more', { habit: first(5) }],
  ['answers one in five', { habit: every(5) }],
  ['answers every other', { habit: every(2) }, true],
  ['answers up to 1 s late, in any order', late(1), true],
  ['answers up to 1 s late, in order', { jitterMs: 1000 }, true],
  ['answers 2 s late', { habit: (request, _, say) => say(replyTo(request), 2000) }, true],
  [
    'answers twice',
    { habit: (request, _, say) => [0, 5].map((ms) => say(replyTo(request), ms)) },
    true,
  ],
  ['gives identifier 0', { habit: always((request) => replyTo(request, 0)) }, true],
  [
    'counts identifiers itself',
    { habit: always((request, n) => replyTo(request, n & 0xff)) },
    true,
  ],
  ['gives the next identifier', { habit: always((it) => replyTo(it, (it[5] + 1) & 0xff)) }, true],
  [
    'gives identifier 0, and loses some',
    { habit: (request, n, say) => n % 10 === 9 || say(replyTo(request, 0)) },
    true,
  ],
  ["gives the LNS's magic number", { habit: always((it) => replyTo(it, it[5], LNS_MAGIC)) }, true],
  ['gives no magic number', { habit: always((request) => lcp(10, request[5])) }, true],
  ['gives a wrong length', { habit: always((request) => replyTo(request).fill(9, 6, 8)) }, true],
  ['sends Code-Reject', { habit: always((request) => lcp(7, 1, request.subarray(4))) }],
  ['sends Code-Reject, cut short', { habit: always(() => lcp(7, 1, hex('09'))) }],
  ['sends Protocol-Reject', { habit: always((request) => lcp(8, 1, request.subarray(2))) }],
];

test.each(HABITS)(
  'a caller that %s idles past any hold, gets its data at once, and has the line',
  (_, options) => {
    const { peer, caller, modem, log, run, flood } = pppCall(options);
    for (let minute = 1; minute <= 3; minute++) {
      run(57_000);
      peer.sendFrame(ip(udp({ data: `minute ${minute}` })));
      run(500);
      expect(caller.frames).toHaveLength(minute);
    }
    expect(flood(40_000).rate / LINE).toBeGreaterThan(0.9);
    expect([modem.state, log.named('hold'), peer.frames]).toEqual(['online', [], []]);
  },
);

test.each(HABITS.filter(([, , isFound]) => isFound))(
  'a caller that %s has its hold found, and the LNS one answer to each question',
  (_, options) => {
    const { peer, modem, run } = pppCall(options);
    const ask = (id) => (peer.sendFrame(lcp(9, id, LNS_MAGIC)), run(5000));
    [1, 2, 3, 4].forEach(ask);
    modem.requestHold();
    [5, 6, 7, 8, 9].forEach(ask);
    const inTheHold = peer.frames.slice(-5);
    modem.resume();
    [10, 11, 12, 13].forEach(ask);
    expect(peer.reports).toEqual(['8005', '0000']);
    expect(inTheHold).toEqual([5, 6, 7, 8, 9].map((id) => lcp(10, id, CALLER_MAGIC)));
    const ids = peer.frames.map((frame) => frame[5]);
    expect(ids).toEqual(
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13].slice(0, Math.max(12, ids.length)),
    );
  },
);

test.each([2, 3, 4, 5])('replies up to 1 s late leave 0.9 of the line, with seed %i', (seed) => {
  const { world, flood } = pppCall(late(seed));
  const payload = () => world.random.bytes(seed % 2 ? 548 : 1468);
  expect(flood(40_000, payload).rate / LINE).toBeGreaterThan(0.9);
});

test('a caller that answers late only when it is busy is not taken for a slow line', () => {
  let lateMs = 0;
  const { flood } = pppCall({ habit: (request, _, say) => say(replyTo(request), lateMs) });
  lateMs = 500;
  expect(flood(60_000).rate / LINE).toBeGreaterThan(0.85);
});

test('a rejected echo is the last of ours, and the LNS still hears of its own', () => {
  const reject = (request) => lcp(7, 1, request.subarray(4));
  const { peer, caller, run, flood } = pppCall({ habit: always(reject) });
  flood(10_000);
  const request = lcp(9, 1, join(LNS_MAGIC, 'mine'));
  peer.sendFrame(request);
  run(60_000);
  expect([caller.echoes.length, peer.frames]).toEqual([2, [reject(request)]]);
});

test('a reply that nobody asked for goes no further', () => {
  const { peer, say, run } = pppCall();
  say(lcp(10, 77, CALLER_MAGIC));
  run(1000);
  expect(peer.frames).toEqual([]);
});

describe('a caller that answered well and then stops cannot be told from a hold, but', () => {
  function stopped() {
    const rig = pppCall();
    rig.run(30_000);
    rig.caller.answers = false;
    rig.run(30_000);
    expect(rig.peer.reports).toEqual(['8005']);
    return rig;
  }

  test('its data arrives, and once it has spoken it is never held again', () => {
    const { peer, caller, say, run } = stopped();
    peer.sendFrame(ip(udp({ data: 'anyone there?' })));
    run(500);
    expect(caller.frames).toHaveLength(1);
    say(ip(udp({ data: 'yes' })));
    run(600_000);
    expect(peer.reports).toEqual(['8005', '0000']);
  });

  test('its call outlives the hold, as the modem has not hung up', () => {
    const { peer, modem, log, run, flood } = stopped();
    run(600_000);
    expect([peer.reports, modem.state]).toEqual([['8005', '0000'], 'online']);
    expect(log.named('warning').map(({ code }) => code)).toEqual(['silent-caller']);
    expect(flood(20_000).rate / LINE).toBeGreaterThan(0.9);
  });
});
