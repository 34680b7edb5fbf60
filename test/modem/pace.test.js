// Tests pacing and the rate estimator.
import { describe, expect, test } from 'vitest';
import { CALLER_MAGIC, LNS_MAGIC, pppCall, replyTo } from '../support/ppp-call.js';
import { seeded } from '../support/random.js';
import { hex, ip, join, lcp } from '../support/wire.js';

/** The bytes per second that V.42 carries at 33,600 bit/s, and that the port carries at 115,200. */
const [LINE_BYTES_PER_SECOND, PORT_BYTES_PER_SECOND] = [3930, 11_520];
const text = () => Buffer.alloc(1468, 'All work and no play. ');

function expectRateAndDelay({ rate, delayMs }, lineRate, maxDelayMs = 800) {
  expect(rate / lineRate).toBeGreaterThan(0.95);
  expect(delayMs).toBeLessThan(maxDelayMs);
}

describe('--pace auto fills the line, and keeps the delay short', () => {
  test('with data that does not compress', () =>
    expectRateAndDelay(pppCall().flood(60_000), LINE_BYTES_PER_SECOND));

  test('with text', () => expectRateAndDelay(pppCall().flood(60_000, text), PORT_BYTES_PER_SECOND));

  test('with small frames of text', () => {
    const { flood } = pppCall();
    expect(
      flood(60_000, () => text().subarray(0, 92)).rate / PORT_BYTES_PER_SECOND,
    ).toBeGreaterThan(0.9);
  });

  test('with text and then data that does not compress', () => {
    const { say, flood } = pppCall();
    const acknowledge = () => say(ip('ack!'));
    flood(20_000, text, acknowledge);
    flood(8000, undefined, acknowledge);
    expectRateAndDelay(flood(60_000, undefined, acknowledge), LINE_BYTES_PER_SECOND);
  });

  test('after a retrain to half the speed, and one back', () => {
    const { modem, flood } = pppCall();
    flood(10_000);
    modem.retrain(16_800);
    flood(10_000);
    expectRateAndDelay(flood(60_000), LINE_BYTES_PER_SECOND / 2, 1200);
    modem.retrain(33_600);
    flood(5000);
    expectRateAndDelay(flood(60_000), LINE_BYTES_PER_SECOND);
  });

  test('on a soft modem that is faster than its CONNECT rate and its port speed', () => {
    const { modem, flood } = pppCall({ speed: 9600, portSpeed: undefined });
    modem.retrain(4 * 33_600);
    flood(8000);
    expectRateAndDelay(flood(30_000), 4 * LINE_BYTES_PER_SECOND);
  });

  test('when CONNECT reports the port speed', () => {
    const { flood } = pppCall({ personality: 'usrobotics', quirks: ['port-speed'] });
    flood(10_000);
    expectRateAndDelay(flood(60_000), LINE_BYTES_PER_SECOND);
  });

  test('over a line with half a second of delay each way', () =>
    expectRateAndDelay(pppCall({ delayMs: 500 }).flood(60_000), LINE_BYTES_PER_SECOND, 1200));

  test.each([100, 300, 600])('when round trips vary by %i ms', (jitterMs) =>
    expectRateAndDelay(
      pppCall({ jitterMs }).flood(60_000),
      LINE_BYTES_PER_SECOND,
      800 + 2 * jitterMs,
    ),
  );

  test('while an upload delays the replies by seconds', () => {
    const { world, say, flood } = pppCall();
    const upload = () => say(ip(world.random.bytes(192)));
    for (let count = 0; count < 80; count++) upload();
    expectRateAndDelay(flood(60_000, undefined, upload), LINE_BYTES_PER_SECOND);
  });

  test('after short uploads, whose delayed replies are not mistaken for jitter', () => {
    const { world, say, flood } = pppCall();
    for (let upload = 0; upload < 3; upload++) {
      for (let count = 0; count < 6; count++) say(ip(world.random.bytes(1400)));
      flood(5000);
    }
    expectRateAndDelay(flood(20_000), LINE_BYTES_PER_SECOND);
  });

  test('soon after jitter in the replies has stopped', () => {
    const random = seeded(1);
    let maxJitterMs = 0;
    const onEchoRequest = (request, _, say) =>
      say(replyTo(request), random.between(0, maxJitterMs));
    const { flood } = pppCall({ onEchoRequest });
    maxJitterMs = 1000;
    flood(20_000);
    maxJitterMs = 0;
    flood(35_000);
    expectRateAndDelay(flood(20_000), LINE_BYTES_PER_SECOND);
  });

  test('on a slow line, soon after a period of jitter', () => {
    const random = seeded(1);
    let maxJitterMs = 0;
    const onEchoRequest = (request, _, say) =>
      say(replyTo(request), random.between(0, maxJitterMs));
    const { modem, flood } = pppCall({ onEchoRequest });
    modem.retrain(16_800);
    maxJitterMs = 1000;
    flood(15_000);
    maxJitterMs = 0;
    flood(40_000);
    expectRateAndDelay(flood(20_000), LINE_BYTES_PER_SECOND / 2, 1500);
  });

  test('when one reply in five is lost', () => {
    const { world, caller, flood } = pppCall();
    const lose = () => (caller.answers = world.random.chance(0.8));
    expectRateAndDelay(flood(60_000, undefined, lose), LINE_BYTES_PER_SECOND, 1000);
  });

  test('for a caller that answers no echoes, which is then sent few Echo-Requests', () => {
    const { caller, flood } = pppCall({ answers: false });
    expectRateAndDelay(flood(120_000), LINE_BYTES_PER_SECOND, 1000);
    expect(caller.echoes.length).toBeLessThan(20);
  });
});

test('probes are further apart while the modem compresses the data', () => {
  const framesPerProbe = (payload) => {
    const { caller, flood } = pppCall();
    flood(30_000, payload);
    return Math.round(caller.frames.length / caller.echoes.length);
  };
  expect([framesPerProbe(undefined), framesPerProbe(text)]).toEqual([1, 2]);
});

test('throughput recovers after a caller stops answering echoes', () => {
  const { caller, flood } = pppCall({ line: { inferHold: undefined } });
  flood(5000);
  caller.answers = false;
  flood(35_000);
  expect(flood(10_000).rate / LINE_BYTES_PER_SECOND).toBeGreaterThan(0.85);
});

test("the bridge's Echo-Requests carry the LNS's magic number, and are hidden from the LNS and the frame counts", () => {
  const { peer, caller, modem, log, flood, run } = pppCall();
  flood(5000);
  const ids = [caller.echoes.at(-1)[5] + 1, caller.echoes.at(-1)[5] + 2, 7];
  for (const id of ids) peer.sendFrame(lcp(9, id, join(LNS_MAGIC, 'mine')));
  flood(5000);
  run(30_000);
  modem.hangUp();
  run(5000);
  expect(caller.echoes.length).toBeGreaterThan(20);
  expect(new Set(caller.echoes.map((echo) => echo.toString('hex', 8, 12)))).toEqual(
    new Set([LNS_MAGIC.toString('hex')]),
  );
  expect(peer.frames).toEqual(ids.map((id) => lcp(10, id, join(CALLER_MAGIC, 'mine'))));
  expect(log.last('call-record')).toMatchObject({
    framesUp: 2 + ids.length,
    framesDown: 2 + ids.length + caller.frames.length,
  });
});

test.each([
  ['while LCP is renegotiating', lcp(1, 2)],
  ['once LCP is closing', lcp(5, 2)],
])('the bridge sends no Echo-Request of its own %s', (_, frame) => {
  const { peer, caller, run, flood } = pppCall();
  peer.sendFrame(frame);
  run(1000);
  caller.echoes.length = 0;
  flood(20_000);
  expect(caller.echoes).toEqual([]);
});

test.each(['line', 'port'])(
  'with --pace %s and --infer-hold off, the bridge sends no Echo-Requests',
  (pace) => {
    const { caller, flood, run } = pppCall({ line: { pace, inferHold: undefined } });
    flood(10_000);
    run(60_000);
    expect(caller.echoes).toEqual([]);
  },
);

test('a Terminate-Request stays behind queued data, and a later echo does not overtake it', () => {
  const { peer, caller, run } = pppCall({ line: { pace: 'line', inferHold: undefined } });
  const data = [1, 2, 3, 4].map((fill) => ip(Buffer.alloc(1000, 0x40 + fill)));
  const [first, last] = [1, 2].map((id) => lcp(10, id, hex('11223344')));
  for (const frame of [...data, first, lcp(5, 1), last]) peer.sendFrame(frame);
  run(3000);
  expect(caller.frames.map(({ frame }) => frame)).toEqual([
    ...data.slice(0, 2),
    first,
    ...data.slice(2),
    lcp(5, 1),
    last,
  ]);
});
