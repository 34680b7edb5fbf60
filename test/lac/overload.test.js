import { expect, test } from 'vitest';
import { enableLoadShedding } from '../../src/service/bridge/overload.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { hdlc, ip, lcp, u32 } from '../support/wire.js';
import { scripted } from '../support/world.js';

function overloaded() {
  const rig = scripted({ line: { pace: 'line', inferHold: undefined } });
  rig.call();
  rig.log.shouldShed = () => true;
  return rig;
}

test('an overloaded bridge sheds data both ways, and never LCP', () => {
  const { peer, modem, log, send } = overloaded();
  const [request, reply] = [9, 10].map((code) => lcp(code, 1, u32(0)));
  for (const frame of [ip('down'), request]) peer.sendFrame(frame);
  send();
  send(hdlc(ip('up')), hdlc(reply), hdlc(request, true));
  expect([modem.frames, peer.frames]).toEqual([[request], [reply, request]]);
  expect([log.counters.drops.overload, log.counters.fcsErrors]).toEqual([2, 0]);
});

test('a hold directly after a shed frame is reported at once, and a frame still ends it', () => {
  const { peer, send } = overloaded();
  send(hdlc(ip('shed')), '\r\n+PMHR: 5\r\n');
  expect(peer.reports).toEqual(['8005']);
  send(hdlc(ip('back')));
  expect([peer.reports, peer.frames]).toEqual([['8005', '0000'], [ip('back')]]);
});

test('an overload causes one warning, and is listed in the status until a minute after the last drop', (t) => {
  const { observers, bridge, peer, call, run, named } = configuredBridge(
    t,
    'lns = "192.0.2.2"\ndevices = "/dev/a"',
  );
  const codes = () => bridge.status().problems.map(({ code }) => code);
  call('/dev/a');
  enableLoadShedding(() => true, observers);
  for (const pause of [30_000, 59_000]) {
    peer.sendFrame(ip('down'));
    run(pause);
  }
  expect([codes(), named('warning').filter(({ code }) => code === 'overloaded').length]).toEqual([
    ['overloaded'],
    1,
  ]);
  run(2000);
  expect(codes()).toEqual([]);
});
