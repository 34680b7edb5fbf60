// Tests callers that answer Echo-Requests badly. Such a caller must not lose its data or its call,
// and the LNS must not see the bridge's own echoes.
import { describe, expect, test } from 'vitest';
import { udp } from '../support/packets.js';
import { CALLER_MAGIC, LNS_MAGIC, pppCall, replyTo } from '../support/ppp-call.js';
import { seeded } from '../support/random.js';
import { hex, ip, join, lcp } from '../support/wire.js';

const LINE_BYTES_PER_SECOND = 3930;

const first = (count) => (request, index, say) => index < count && say(replyTo(request));
const every = (nth) => (request, index, say) => index % nth === 0 && say(replyTo(request));
const always = (answer) => (request, index, say) => say(answer(request, index));

function late(seed) {
  const random = seeded(seed);
  return { onEchoRequest: (request, _, say) => say(replyTo(request), random.between(0, 1000)) };
}

/** Each row has a label, the caller's options, and whether a hold by that caller is detectable. */
const ECHO_BEHAVIOURS = [
  ['answers no echoes', { onEchoRequest: first(0) }],
  ['answers only the first echo', { onEchoRequest: first(1) }],
  ['answers only the first five echoes', { onEchoRequest: first(5) }],
  ['answers one echo in five', { onEchoRequest: every(5) }],
  ['answers every other echo', { onEchoRequest: every(2) }, true],
  ['answers up to 1 s late, in any order', late(1), true],
  ['answers up to 1 s late, in order', { jitterMs: 1000 }, true],
  ['answers 2 s late', { onEchoRequest: (request, _, say) => say(replyTo(request), 2000) }, true],
  [
    'answers twice',
    { onEchoRequest: (request, _, say) => [0, 5].map((ms) => say(replyTo(request), ms)) },
    true,
  ],
  ['replies with identifier 0', { onEchoRequest: always((request) => replyTo(request, 0)) }, true],
  [
    'replies with its own sequence of identifiers',
    { onEchoRequest: always((request, n) => replyTo(request, n & 0xff)) },
    true,
  ],
  [
    'replies with the next identifier',
    { onEchoRequest: always((it) => replyTo(it, (it[5] + 1) & 0xff)) },
    true,
  ],
  [
    'replies with identifier 0, and skips some replies',
    { onEchoRequest: (request, n, say) => n % 10 === 9 || say(replyTo(request, 0)) },
    true,
  ],
  [
    "replies with the LNS's magic number",
    { onEchoRequest: always((it) => replyTo(it, it[5], LNS_MAGIC)) },
    true,
  ],
  [
    'replies with no magic number',
    { onEchoRequest: always((request) => lcp(10, request[5])) },
    true,
  ],
  [
    'replies with a wrong length',
    { onEchoRequest: always((request) => replyTo(request).fill(9, 6, 8)) },
    true,
  ],
  ['sends Code-Reject', { onEchoRequest: always((request) => lcp(7, 1, request.subarray(4))) }],
  ['sends a truncated Code-Reject', { onEchoRequest: always(() => lcp(7, 1, hex('09'))) }],
  ['sends Protocol-Reject', { onEchoRequest: always((request) => lcp(8, 1, request.subarray(2))) }],
];

test.each(ECHO_BEHAVIOURS)(
  'a caller that %s can idle for longer than the hold timeout, and gets its data promptly and at line rate',
  (_, options) => {
    const { peer, caller, modem, log, run, flood } = pppCall(options);
    for (let minute = 1; minute <= 3; minute++) {
      run(57_000);
      peer.sendFrame(ip(udp({ data: `minute ${minute}` })));
      run(500);
      expect(caller.frames).toHaveLength(minute);
    }
    expect(flood(40_000).rate / LINE_BYTES_PER_SECOND).toBeGreaterThan(0.9);
    expect([modem.state, log.named('hold'), peer.frames]).toEqual(['online', [], []]);
  },
);

test.each(ECHO_BEHAVIOURS.filter(([, , isDetectable]) => isDetectable))(
  'a hold by a caller that %s is detected, and the LNS gets one reply to each Echo-Request',
  (_, options) => {
    const { peer, modem, run } = pppCall(options);
    const sendEchoRequest = (id) => (peer.sendFrame(lcp(9, id, LNS_MAGIC)), run(5000));
    [1, 2, 3, 4].forEach(sendEchoRequest);
    modem.requestHold();
    [5, 6, 7, 8, 9].forEach(sendEchoRequest);
    const repliesDuringHold = peer.frames.slice(-5);
    modem.resume();
    [10, 11, 12, 13].forEach(sendEchoRequest);
    expect(peer.reports).toEqual(['8005', '0000']);
    expect(repliesDuringHold).toEqual([5, 6, 7, 8, 9].map((id) => lcp(10, id, CALLER_MAGIC)));
    const ids = peer.frames.map((frame) => frame[5]);
    expect(ids).toEqual(
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13].slice(0, Math.max(12, ids.length)),
    );
  },
);

test.each([2, 3, 4, 5])(
  'with replies up to 1 s late, throughput is over 0.9 of the line rate (seed %i)',
  (seed) => {
    const { world, flood } = pppCall(late(seed));
    const payload = () => world.random.bytes(seed % 2 ? 548 : 1468);
    expect(flood(40_000, payload).rate / LINE_BYTES_PER_SECOND).toBeGreaterThan(0.9);
  },
);

test('the rate estimator does not mistake replies that are late only under load for a slow line', () => {
  let lateMs = 0;
  const { flood } = pppCall({ onEchoRequest: (request, _, say) => say(replyTo(request), lateMs) });
  lateMs = 500;
  expect(flood(60_000).rate / LINE_BYTES_PER_SECOND).toBeGreaterThan(0.85);
});

test('after a Code-Reject the bridge sends no more Echo-Requests, but forwards the Code-Reject of one from the LNS', () => {
  const reject = (request) => lcp(7, 1, request.subarray(4));
  const { peer, caller, run, flood } = pppCall({ onEchoRequest: always(reject) });
  flood(10_000);
  const request = lcp(9, 1, join(LNS_MAGIC, 'mine'));
  peer.sendFrame(request);
  run(60_000);
  expect([caller.echoes.length, peer.frames]).toEqual([2, [reject(request)]]);
});

test('an unsolicited Echo-Reply is not forwarded to the LNS', () => {
  const { peer, say, run } = pppCall();
  say(lcp(10, 77, CALLER_MAGIC));
  run(1000);
  expect(peer.frames).toEqual([]);
});

describe('a caller that answers reliably and then stops is reported as on hold, but', () => {
  function stopped() {
    const rig = pppCall();
    rig.run(30_000);
    rig.caller.answers = false;
    rig.run(30_000);
    expect(rig.peer.reports).toEqual(['8005']);
    return rig;
  }

  test('it still gets its data, and after it sends a frame no further hold is reported', () => {
    const { peer, caller, say, run } = stopped();
    peer.sendFrame(ip(udp({ data: 'anyone there?' })));
    run(500);
    expect(caller.frames).toHaveLength(1);
    say(ip(udp({ data: 'yes' })));
    run(600_000);
    expect(peer.reports).toEqual(['8005', '0000']);
  });

  test('its call continues past the hold timeout, because the modem has not hung up', () => {
    const { peer, modem, log, run, flood } = stopped();
    run(600_000);
    expect([peer.reports, modem.state]).toEqual([['8005', '0000'], 'online']);
    expect(log.named('warning').map(({ code }) => code)).toEqual(['silent-caller']);
    expect(flood(20_000).rate / LINE_BYTES_PER_SECOND).toBeGreaterThan(0.9);
  });
});
