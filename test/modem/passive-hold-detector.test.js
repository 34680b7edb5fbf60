// Tests the passive hold detector (--infer-hold with a duration), which watches the LNS's echoes.
import { expect, test } from 'vitest';
import { hdlc, ip, lcp, u32 } from '../support/wire.js';
import { emulated } from '../support/world.js';

function callWithEchoRequest({ line, ...options } = {}) {
  const rig = emulated({
    personality: 'conexant',
    line: { inferHold: 3000, ...line },
    ...options,
  });
  rig.call();
  rig.peer.sendFrame(lcp(9, 1, u32(0)));
  return rig;
}

test('silence after an Echo-Request is reported as a hold with the granted code, and the next frame ends it', () => {
  const { modem, peer, log, run } = callWithEchoRequest({ line: { holdCode: 7 } });
  modem.requestHold();
  run(2000);
  peer.sendFrame(lcp(9, 2, u32(0)));
  run(900);
  expect(peer.reports).toEqual([]);
  run(200);
  expect(log.last('hold')).toMatchObject({ timeoutCode: 7, inferred: true });
  modem.resume();
  modem.fromCaller(hdlc(lcp(10, 1, u32(0))));
  run(2000);
  expect(peer.reports).toEqual(['8007', '0000']);
});

test('a hold during a download is inferred, even though the port is too full to take the Echo-Request', () => {
  const { modem, peer, call, run } = emulated({
    personality: 'conexant',
    line: { inferHold: 3000 },
  });
  call();
  modem.requestHold();
  for (let count = 0; count < 10; count++) {
    peer.sendFrame(ip(Buffer.alloc(1400, 'x')));
    run(500);
  }
  expect(peer.reports).toEqual([]);
  peer.sendFrame(lcp(9, 1, u32(0)));
  run(3100);
  expect(peer.reports).toEqual(['8005']);
});

test('any byte from the caller cancels the timeout, and idling with no new Echo-Request is not a hold', () => {
  const { modem, peer, run } = callWithEchoRequest();
  run(2000);
  modem.fromCaller(Buffer.from('~\xff'));
  run(100);
  peer.sendFrame(ip('no question'));
  run(600_000);
  expect(peer.reports).toEqual([]);
});

test.each([
  ['with --infer-hold off', { line: { inferHold: undefined } }],
  ['when the modem refused +PMHT', { quirks: ['no-v92'] }],
  ['when the modem did not keep +PMHT', { quirks: ['forgets-hold'] }],
  ['when holds are denied', { line: { holdCode: 0 } }],
])('no hold is inferred %s', (_, options) => {
  const { line, run } = callWithEchoRequest(options);
  run(30_000);
  expect(line.state).toBe('online');
});

test('a lost carrier is a hang-up, not a hold', () => {
  const { modem, peer, run } = callWithEchoRequest({
    quirks: ['silent-hangup'],
    line: { inferHold: 500 },
  });
  run(10);
  modem.hangUp();
  run(5000);
  expect(peer.names.slice(4)).toEqual(['CDN']);
});
