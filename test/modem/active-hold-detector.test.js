// Tests the active hold detector (--infer-hold auto, the default), which sends LCP Echo-Requests to
// the caller.
import { expect, test } from 'vitest';
import { CALLER_MAGIC, LNS_MAGIC, pppCall } from '../support/ppp-call.js';
import { ip, lcp } from '../support/wire.js';

test.each([0, 700, 1400, 2100, 2800])(
  'a hold %i ms into an idle call is reported after 15 to 20 s and timed from its start, and the resume is reported at once',
  (ms) => {
    const { modem, peer, log, run } = pppCall();
    run(5000 + ms);
    modem.requestHold();
    run(14_500);
    expect(peer.reports).toEqual([]);
    run(4500);
    expect(log.last('hold')).toMatchObject({ timeoutCode: 5, inferred: true });
    run(21_000);
    modem.resume();
    run(1000 + 200);
    expect(peer.reports).toEqual(['8005', '0000']);
    // The hold is timed from the caller's last frame, which came up to 3 s before the hold began.
    expect(log.last('resume').heldSeconds).toBeGreaterThan(41);
    expect(log.last('resume').heldSeconds).toBeLessThan(44.5);
    run(60_000);
    expect([peer.reports.length, peer.frames]).toEqual([2, []]);
  },
);

test.each([0, 1000, 2000, 2900, 'a download'])(
  "a retrain of 10.7 s is not reported as a hold, and the LNS's Echo-Requests are answered during it (%s)",
  (before) => {
    const { modem, peer, log, run, flood } = pppCall();
    if (before === 'a download') flood(10_000);
    else run(5000 + before);
    modem.options.trainingMs = 10_700;
    modem.retrain(28_800);
    peer.sendFrame(lcp(9, 1, LNS_MAGIC));
    run(9000);
    expect(peer.frames).toEqual([lcp(10, 1, CALLER_MAGIC)]);
    run(30_000);
    modem.hangUp();
    run(5000);
    expect([peer.frames.length, peer.reports, log.named('resume')]).toEqual([1, [], []]);
    expect(log.last('call-record')).toMatchObject({ holdCount: 0, heldSeconds: 0 });
  },
);

test('if the modem hangs up during a hold with no result and no DCD, the call ends when the hold is overdue', () => {
  const { modem, log, run } = pppCall({ quirks: ['silent-hangup'], controlLines: false });
  modem.requestHold();
  run(121_000);
  expect(log.last('hangup').reason).toBe('hold-timeout');
});

test.each(['auto', 'line', 'port'])(
  'a hold during a download is detected, with --pace %s',
  (pace) => {
    const { modem, peer, flood } = pppCall({ line: { pace }, bufferBytes: 2048 });
    flood(20_000);
    modem.requestHold();
    flood(19_000);
    expect(peer.reports).toEqual(['8005']);
    modem.resume();
    flood(20_000);
    expect(peer.reports).toEqual(['8005', '0000']);
  },
);

test('little data accumulates in the port before a hold is detected, or during the 16-minute hold', () => {
  const { modem, flood, run } = pppCall({ line: { holdCode: 12 }, bufferBytes: 65_536 });
  flood(20_000);
  modem.requestHold();
  flood(10_000);
  expect(65_536 - modem.serial.freeBytes).toBeLessThan(2.5 * 3930);
  const room = modem.serial.freeBytes;
  run(15 * 60_000);
  expect(room - modem.serial.freeBytes).toBeLessThan(3930);
});

test('the resume is detected even if the modem discarded the data written during the hold', () => {
  const { modem, caller, peer, run } = pppCall();
  caller.answers = false;
  run(40_000);
  expect([peer.reports, modem.state]).toEqual([['8005'], 'online']);
  caller.answers = true;
  run(1200);
  expect(peer.reports).toEqual(['8005', '0000']);
});

test('Echo-Requests that the LNS sent before the hold was detected are each answered once', () => {
  const { modem, peer, run } = pppCall();
  modem.requestHold();
  const ids = [1, 2, 3, 4, 5, 6];
  for (const id of ids) (peer.sendFrame(lcp(9, id, LNS_MAGIC)), run(3000));
  modem.resume();
  run(10_000);
  expect(peer.frames).toEqual(ids.map((id) => lcp(10, id, CALLER_MAGIC)));
});

test('an idle caller, one lost echo and a short retrain are not reported as holds', () => {
  const { modem, caller, log, run } = pppCall({ trainingMs: 2500 });
  run(600_000);
  caller.answers = false;
  run(3500);
  caller.answers = true;
  run(10_000);
  modem.retrain(31_200);
  run(60_000);
  expect(log.named('hold')).toEqual([]);
});

test.each([
  ['auto', 1200, 1200],
  ['port', 1200, 1200],
  ['auto', 2400, 2400],
  ['line', 2400, 2400],
  ['auto', 33_600, 2400],
  ['auto', 115_200, 2400],
  ['line', 115_200, 2400],
  ['auto', 115_200, 1200],
])(
  'a full queue is not reported as a hold: --pace %s, CONNECT %i, actual speed %i',
  (pace, speed, realSpeed) => {
    const { modem, log, caller, flood } = pppCall({ line: { pace }, speed, trainingMs: 500 });
    modem.retrain(realSpeed);
    flood(200_000);
    expect([log.named('hold'), caller.frames.length > 10]).toEqual([[], true]);
  },
);

test.each([
  ['a caller that has never answered an echo', { answers: false }],
  ['a modem that is known to report holds', { personality: 'si2493', quirks: ['silent-hold'] }],
  ['a modem that did not keep +PMHT', { quirks: ['forgets-hold'] }],
  ['--hold-timeout deny', { line: { holdCode: 0 } }],
  ['--infer-hold off', { line: { inferHold: undefined } }],
])('no hold is inferred with %s', (_, options) => {
  const { modem, caller, log, run, flood } = pppCall(options);
  modem.requestHold();
  caller.answers = false;
  run(20_000);
  flood(20_000);
  expect(log.named('hold')).toEqual([]);
});

test('nothing is written to a modem that has reported a hold', () => {
  const { modem, peer, run } = pppCall({ personality: 'generic' });
  modem.requestHold();
  run(500);
  const room = modem.serial.freeBytes;
  peer.sendFrame(ip('kept'));
  run(50_000);
  expect([peer.reports, modem.serial.freeBytes]).toEqual([['8005'], room]);
});
