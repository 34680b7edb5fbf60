// Tests what reaches the LNS when a hold's timeout changes, and when reports pile up.
import { describe, expect, test } from 'vitest';
import { avp, hdlc, hiddenAvp, ip, optionalAvp, u16, u32 } from '../support/wire.js';
import { connectedCall, lineSettings, World } from '../support/world.js';

describe("the modem's first +PMHR during an operator's or inferred hold", () => {
  function heldCall(source, code = 1) {
    const rig = connectedCall({ line: { graceMs: 0 } });
    rig.line.call.connection.holdDetector.hold(code, source);
    rig.run(8000);
    return rig;
  }

  test.each(['operator', 'inferred'])('replaces the timeout of the %s hold', (source) => {
    const { peer, line, log, say, run } = heldCall(source);
    say('+PMHR: 8');
    expect(peer.reports).toEqual(['8001', '0000', '8008']);
    expect(line.status().call.hold).toMatchObject({
      timeoutCode: 8,
      inferred: false,
      seconds: 8.1,
      remainingSeconds: 240,
    });
    run(239_000);
    expect(line.state).toBe('held');
    run(10_000);
    expect(log.named('resume')).toEqual([]);
    expect([log.named('hold').length, log.last('hold-update').timeoutSeconds]).toEqual([1, 240]);
    expect(log.last('call-record')).toMatchObject({
      reason: 'hold-timeout',
      holdCount: 1,
      holds: [{ seconds: 248, timeoutCode: 8, source: 'modem' }],
    });
  });

  test('restarts an equal timeout, at the LNS too', () => {
    const { peer, line, say, run } = heldCall('operator');
    say('+PMHR: 1');
    run(9000);
    expect([line.state, peer.reports]).toEqual(['held', ['8001', '0000', '8001']]);
  });

  test.each([
    [1, 13, 'held'],
    [13, 1, 'idle'],
  ])('changes code %i to %i, so that the line is %s an hour later', (guess, code, state) => {
    const { line, say, run } = heldCall('operator', guess);
    say(`+PMHR: ${code}`);
    run(3_600_000);
    expect(line.state).toBe(state);
  });

  test("is not itself replaced, by the modem's next report or by the operator", () => {
    const { peer, line, say, send } = heldCall('inferred');
    say('+PMHR: 8', '+PMHR: 2');
    line.call.connection.holdDetector.hold(3, 'operator');
    send(hdlc(ip('back')));
    expect(peer.reports).toEqual(['8001', '0000', '8008', '0000']);
  });
});

describe('mdmst-acknowledged', () => {
  test('follows the acknowledgement, and not the transmission', () => {
    const { peer, log, say, run } = connectedCall();
    peer.ignoresControl = true;
    say('+PMHR: 5', 'CONNECT');
    expect([log.named('mdmst').length, log.named('mdmst-acknowledged')]).toEqual([2, []]);
    peer.ignoresControl = false;
    run(1000);
    expect(log.named('mdmst-acknowledged')).toMatchObject([
      { line: 'modem', held: true, timeoutCode: 5, seconds: expect.closeTo(1, 1) },
      { line: 'modem', held: false },
    ]);
  });
});

describe('a backlog of reports', () => {
  const FLAPS = Array(130).fill(['+PMHR: 5', 'CONNECT']).flat();

  /** 30 calls and an idle line, on a path with a round trip of 200 ms. */
  function busyNas(seed) {
    const world = new World(seed);
    const lns = world.lns();
    const { lac, log } = world.lac();
    const modems = Array.from({ length: 31 }, (_, index) => {
      const modem = world.rawModem();
      lac.addLine(lineSettings({ name: `line-${index}`, calledNumber: `${index}` }), modem.open);
      return modem;
    });
    const call = (modem) => (modem.say('RING'), world.run(100), modem.say('CONNECT 33600'));
    world.run(1000);
    modems.slice(0, 30).forEach(call);
    world.run(1000);
    world.route = () => [100];
    /** For each call at the LNS, by its line's number: its timeout code, or 0 if it is online. */
    const atLns = () =>
      Object.fromEntries(
        lns.lns.status().lines.map(({ call }) => [call.called, call.hold?.timeoutCode ?? 0]),
      );
    return { world, log, modems, call, atLns };
  }

  function flap({ world, modems }, intervalMs) {
    for (const result of FLAPS) {
      for (const modem of modems.slice(0, 30)) modem.say(result);
      world.run(intervalMs);
    }
  }

  test.each([0, 20])('does not delay ICRQ or CDN (a report every %i ms)', (intervalMs) => {
    const nas = busyNas(1);
    const { world, modems, call, atLns } = nas;
    flap(nas, intervalMs);
    call(modems[30]);
    world.run(1000);
    expect(atLns()).toHaveProperty('30');
    modems[7].say('NO CARRIER');
    world.run(1500);
    expect(atLns()).not.toHaveProperty('7');
  });

  test.each([1, 2, 3])(
    'collapses to the latest state within 45 s at a loss of 20 percent, seed %i',
    (seed) => {
      const nas = busyNas(seed);
      const { world, log, modems, call, atLns } = nas;
      world.route = () => (world.random.chance(0.2) ? [] : [100]);
      flap(nas, seed === 1 ? 0 : 20);
      const expected = modems.map((_, index) => (index % 2 ? 8 : 0));
      modems.forEach((modem, index) => expected[index] && modem.say('+PMHR: 8'));
      call(modems[30]);
      world.run(45_000);
      expect([atLns(), log.named('hangup')]).toEqual([{ ...expected }, []]);
    },
  );

  test('does not form on a clear path, where every hold is reported before the CDN', () => {
    const { peer, say, run } = connectedCall();
    say(...FLAPS, 'NO CARRIER');
    run(1000);
    expect(peer.reports).toEqual(Array(130).fill(['8005', '0000']).flat());
    expect(peer.names.at(-1)).toBe('CDN');
  });

  test.each([
    ['is not formed by lost packets alone', 1, ['0000', '8006', '0000', '8007']],
    ['keeps the H=0 that the LNS is owed, and the current H=1', 10, ['0000', '8007']],
  ])('%s', (_, endedHolds, reports) => {
    const extra = [optionalAvp(53), avp(10, u16(1))];
    const { peer, say, run } = connectedCall({ peer: { extra } });
    peer.ignoresControl = true;
    say(
      '+PMHR: 5',
      'CONNECT',
      ...Array(endedHolds).fill(['+PMHR: 6', 'CONNECT']).flat(),
      '+PMHR: 7',
    );
    run(2000);
    peer.ignoresControl = false;
    peer.nr++;
    peer.acknowledge();
    run();
    expect(peer.reports).toEqual(reports);
  });
});

describe('the Framing Type of ICCN', () => {
  test.each([
    ['synchronous', 1, 1],
    ['asynchronous', 2, 2],
    ['both types of', 3, 2],
    ['no', 0, 2],
  ])('for an LNS that offers %s framing', (_, offered, expected) => {
    const { peer } = connectedCall({ peer: { extra: [avp(3, u32(offered))] } });
    expect(peer.named('ICCN')[0].get(19)).toEqual(u32(expected));
  });
});

describe('a capability AVP that cannot be read', () => {
  test.each([
    ['has a value', [optionalAvp(53, u16(1))], 'AVP 53 has a wrong length'],
    ['has a value and the M bit', [avp(53, u32(1))], 'AVP 53 has a wrong length'],
    ["is vendor 529's, with a value", [optionalAvp(2, u16(1), 529)], "529's AVP 2 has a wrong"],
    ['is hidden', [avp(36, 'rv'), hiddenAvp(53, '', 's', 'rv')], 'no secret is set'],
  ])('counts as absent, with a warning, if it %s', (_, extra, why) => {
    const { peer, log, say } = connectedCall({ peer: { extra } });
    say('+PMHR: 5');
    expect([peer.reports, log.last('tunnel-up').rfc3573]).toEqual([[], false]);
    expect(log.named('warning')).toMatchObject([
      { code: 'hold-capability', message: expect.stringContaining(why) },
    ]);
  });

  test.each([[[]], [[optionalAvp(53)]]])('no warning follows from %j', (extra) => {
    expect(connectedCall({ peer: { extra } }).log.named('warning')).toEqual([]);
  });
});
