// Tests DCD going off with no result text, on a modem that grants holds but does not report them.
import { expect, test } from 'vitest';
import { CALLER_MAGIC, LNS_MAGIC, pppCall } from '../support/ppp-call.js';
import { hdlc, ip, lcp } from '../support/wire.js';

const QUIRKS = ['dcd-hold', 'silent-hangup'];

test.each([
  ['answers echoes', true],
  ['answers no echoes', false],
])(
  'DCD going off is reported as a hold, timed from the drop, for a caller that %s',
  (_, answers) => {
    const { modem, peer, caller, log, run } = pppCall({ quirks: QUIRKS, answers });
    modem.requestHold();
    run(2000);
    for (const frame of [ip('kept'), lcp(9, 1, LNS_MAGIC)]) peer.sendFrame(frame);
    run(3000);
    expect([peer.reports, peer.frames]).toEqual([['8005'], [lcp(10, 1, CALLER_MAGIC)]]);
    expect(log.last('hold')).toMatchObject({ timeoutCode: 5, inferred: true });
    run(34_000);
    modem.resume();
    run(1600);
    expect(peer.reports).toEqual(['8005', '0000']);
    expect(log.last('resume').heldSeconds).toBeCloseTo(40, 0);
    expect(caller.frames.map(({ frame }) => frame)).toEqual([ip('kept')]);
  },
);

test.each([
  ['in an idle call', [], () => undefined],
  ['during a download', ['strict-at'], ({ flood }) => flood(5000)],
  ['from a modem that echoes', ['stuck-echo'], () => undefined],
  [
    'in the middle of a frame from the caller',
    [],
    ({ modem, run }) => (modem.fromCaller(hdlc(ip(Buffer.alloc(1000, 'x')))), run(150)),
  ],
])('a hang-up %s is detected within 2 s, and is not reported as a hold', (_, quirks, before) => {
  const rig = pppCall({ quirks: [...QUIRKS, ...quirks] });
  before(rig);
  rig.modem.hangUp();
  rig.run(2000);
  expect(rig.log.last('hangup')).toMatchObject({ reason: 'carrier-lost', heldSeconds: null });
  expect(rig.peer.reports).toEqual([]);
});

test('the hook check is repeated if the modem briefly ignores commands after it hangs up', () => {
  const { modem, peer, log, run } = pppCall({ quirks: QUIRKS });
  modem.hangUp();
  modem.quirks.add('mute');
  run(2000);
  modem.quirks.delete('mute');
  run(1000);
  expect([log.last('hangup').reason, peer.reports]).toEqual(['carrier-lost', []]);
});

test.each([0, 1000, 2000, 3000])('a hang-up during the hold is detected within 6 s (%i)', (ms) => {
  const { modem, log, run } = pppCall({ quirks: QUIRKS });
  modem.requestHold();
  run(30_000 + ms);
  modem.hangUp();
  run(5000);
  expect(log.last('hangup').reason).toBe('carrier-lost');
});

test('a hold that was detected by DCD ends the call when it is overdue', () => {
  const { modem, log, run } = pppCall({ quirks: QUIRKS });
  modem.hangUp = () => undefined;
  modem.requestHold();
  run(121_000);
  expect(log.last('hangup')).toMatchObject({ reason: 'hold-timeout', heldSeconds: 120 });
});

test.each([
  ['--infer-hold off', { line: { inferHold: undefined } }],
  ['--hold-timeout deny', { line: { holdCode: 0 } }],
  ['a modem that is known to report holds', { personality: 'si2493' }],
])('with %s, DCD going off is a hang-up, without a hook check', (_, options) => {
  const { modem, log, run } = pppCall({ quirks: QUIRKS, ...options });
  modem.quirks.add('mute');
  modem.hangUp();
  run(1200);
  expect(log.last('hangup')).toMatchObject({ reason: 'carrier-lost', detail: 'DCD went off' });
});
