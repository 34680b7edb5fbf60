import { describe, expect, test } from 'vitest';
import { AddressPool } from '../../src/lns/address-pool.ts';
import { checkPlaceholders, programArguments, programEnvironment } from '../../src/lns/program.ts';
import { avp, hex, hiddenAvp, ip, lcp, optionalAvp, u16, u32 } from '../support/wire.js';
import { LAC, LNS, World } from '../support/world.js';

function startTestLns(settings, peerOptions) {
  const world = new World();
  const { lns, programs, log } = world.lns(settings);
  const run = (ms) => world.run(ms);
  const connect = (port, options = peerOptions) => {
    const lac = world.rawPeer({ extra: [], ...options }, { ...LAC, port }, LNS);
    lac.on.ICRP =
      options?.on?.ICRP ??
      (() =>
        lac.sendForCall('ICCN', [avp(24, u32(33_600)), avp(19, u32(2)), ...(options?.iccn ?? [])]));
    lac.send('SCCRQ', lac.startAvps());
    run();
    return lac;
  };
  const lac = connect(1);
  let session = 0;
  const call = () => (
    lac.send('ICRQ', [avp(14, u16(++session)), avp(15, u32(1)), avp(22, '5550142')]),
    run()
  );
  const sendMdmst = (value) => (lac.sendForCall('MDMST', [optionalAvp(54, hex(value))]), run());
  const holds = () =>
    log.events
      .filter(({ event }) => event === 'hold' || event === 'resume')
      .map((event) => event.timeoutCode ?? 'resume');
  return { world, lns, programs, log, lac, run, connect, call, sendMdmst, holds };
}

describe('RFC 3573 at the LNS', () => {
  test('the SCCRP has AVP 53', () => {
    expect(startTestLns().lac.named('SCCRP')[0].find(53)).toMatchObject({
      bits: 0,
      value: Buffer.alloc(0),
    });
  });

  test('redundant reports and reserved bits are ignored', () => {
    const { call, sendMdmst, holds } = startTestLns();
    call();
    ['0000', 'fff5', '8005', '8009', '7ff5', '0000'].forEach(sendMdmst);
    expect(holds()).toEqual([5, 'resume']);
  });

  test('an MDMST that arrives after the LNS has sent CDN is acknowledged and ignored', () => {
    const { lac, programs, call, sendMdmst, holds } = startTestLns();
    call();
    programs[0].link.ended('done');
    sendMdmst('8005');
    expect([holds(), lac.names.slice(2), lac.packets.at(-1).nr]).toEqual([[], ['CDN'], lac.ns]);
  });

  test('an MDMST before ICCN, or without AVP 54, is ignored and does not end the session', () => {
    const { lac, call, sendMdmst, holds, run } = startTestLns(
      {},
      { on: { ICRP: () => undefined } },
    );
    call();
    sendMdmst('8005');
    lac.sendForCall('ICCN', [avp(24, u32(33_600)), avp(19, u32(2))]);
    lac.sendForCall('MDMST', []);
    run();
    expect([holds(), lac.names]).toEqual([[], ['SCCRP', 'ICRP']]);
  });

  test("a hidden AVP 54 and vendor 529's form are read, and AVP 53 can be hidden", () => {
    const { lac, call, holds, run } = startTestLns(
      { secret: Buffer.from('s'), hideAvps: true },
      { secret: 's' },
    );
    call();
    lac.sendForCall('MDMST', [avp(36, 'rv'), hiddenAvp(54, hex('8006'), 's', 'rv')]);
    lac.sendForCall(hex('0008 0211 0000 0002'), [hex('0008 0211 0003 0000')]);
    run();
    const [sccrp] = lac.messages;
    expect([holds(), sccrp.find(53).bits, sccrp.get(53).length]).toEqual([
      [6, 'resume'],
      0x4000,
      0,
    ]);
  });

  test('data from a held session is still delivered to the PPP program', () => {
    const { lac, programs, call, sendMdmst, run } = startTestLns();
    call();
    sendMdmst('8005');
    lac.sendFrame(ip('before the resume'));
    run();
    expect(programs[0].frames).toEqual([ip('before the resume')]);
  });

  test.each([
    ['forwarded immediately', {}, [ip('held')]],
    ['dropped', { heldData: 'drop' }, []],
  ])('for a held caller, the LNS answers echoes and data is %s', (_, settings, passed) => {
    const { lac, programs, log, call, sendMdmst, run } = startTestLns(settings);
    call();
    const [{ link, frames }] = programs;
    link.send(lcp(2, 1, hex('0506 cafef00d')));
    sendMdmst('8005');
    link.send(lcp(9, 4, u32(1)));
    link.send(ip('held'));
    run();
    expect(lac.frames.slice(1)).toEqual(passed);
    sendMdmst('0000');
    link.send(ip('after'));
    run();
    expect([frames, lac.frames.slice(1), log.counters.drops.held]).toEqual([
      [lcp(10, 4, hex('cafef00d'))],
      [...passed, ip('after')],
      1 - passed.length,
    ]);
  });

  test("an Echo-Reply for a held caller fits the program's MRU, and Terminate-Request ends the call", () => {
    const { lac, programs, call, sendMdmst, run } = startTestLns();
    call();
    const [{ link, frames }] = programs;
    lac.sendFrame(lcp(2, 1, hex('0104 0080')));
    sendMdmst('8005');
    link.send(lcp(9, 4, Buffer.alloc(300)));
    link.send(lcp(5, 5));
    run();
    expect(frames.slice(1)).toEqual([lcp(10, 4, Buffer.alloc(124)), lcp(6, 5)]);
    expect([lac.frames, lac.names.at(-1)]).toEqual([[], 'CDN']);
  });

  test('online and held seconds are counted separately', () => {
    const { lac, log, call, sendMdmst, run } = startTestLns();
    call();
    run(9900);
    sendMdmst('8005');
    run(29_900);
    sendMdmst('0000');
    run(4900);
    lac.sendForCall('CDN', [avp(1, u16(1)), avp(14, u16(1))]);
    run();
    const hold = { seconds: 30, timeoutCode: 5, resumed: true };
    expect(log.last('call-record')).toMatchObject({
      calling: '5550142',
      onlineSeconds: expect.closeTo(15, 1),
      heldSeconds: 30,
      holds: [hold],
    });
  });

  test('a hold that exceeds its timeout and grace period ends the session', () => {
    const { lac, programs, call, sendMdmst, run } = startTestLns({ graceMs: 5000 });
    call();
    sendMdmst('8001');
    run(14_800);
    expect(lac.named('CDN')).toEqual([]);
    run(200);
    expect([lac.result('CDN')[0], programs[0].closed]).toEqual([3, true]);
  });

  test('a caller that sends while its H=0 is late is not timed out, until it falls silent', () => {
    const { lac, programs, call, sendMdmst, run } = startTestLns({ graceMs: 5000 });
    call();
    sendMdmst('8001');
    for (let count = 0; count < 10; count++) {
      run(10_000);
      lac.sendFrame(ip('back'));
    }
    run(14_900);
    expect([programs[0].frames.length, lac.named('CDN')]).toEqual([10, []]);
    run(200);
    expect(lac.result('CDN')[0]).toBe(3);
  });

  test('Echo-Replies do not extend a hold, because a LAC sends them for a held caller', () => {
    const { lac, call, sendMdmst, run } = startTestLns({ graceMs: 5000 });
    call();
    sendMdmst('8001');
    run(10_000);
    lac.sendFrame(lcp(10, 1, u32(0)));
    run(5100);
    expect(lac.result('CDN')[0]).toBe(3);
  });

  test('an MDMST whose AVP 54 has a wrong length is ignored, with a warning', () => {
    const { log, call, sendMdmst, holds } = startTestLns();
    call();
    sendMdmst('8005 0000');
    expect([holds(), log.last('warning').message]).toEqual([
      [],
      expect.stringContaining('has a wrong length'),
    ]);
  });

  test.each([
    [1, 1],
    [3, 2],
  ])('for a LAC with Framing Capabilities %i, OCRQ asks for type %i', (offered, expected) => {
    const { lns, lac, run } = startTestLns({}, { extra: [avp(3, u32(offered)), avp(4, u32(2))] });
    lns.dial('5550100');
    run();
    expect(lac.named('OCRQ')[0].get(19)).toEqual(u32(expected));
  });
});

describe('Set-Link-Info', () => {
  const [CALLER_ACCM, LNS_ACCM] = [hex('0206 000a0000'), hex('0206 00000001')];

  function opened(callerOptions = CALLER_ACCM, lnsOptions = LNS_ACCM, settings = {}) {
    const { lac, programs, call, run, log } = startTestLns(settings);
    call();
    const up = (frame) => (lac.sendFrame(frame), run());
    const down = (frame) => (programs[0].link.send(frame), run());
    const negotiate = (fromCaller, fromLns) => {
      down(lcp(1, 1, fromLns));
      up(lcp(1, 1, fromCaller));
      up(lcp(2, 1, fromLns));
      down(lcp(2, 1, fromCaller));
    };
    negotiate(callerOptions, lnsOptions);
    const maps = () => lac.named('SLI').map((message) => message.get(35));
    const lastTwo = () => lac.packets.slice(-2).map(({ name }) => name);
    return { lac, log, up, down, negotiate, maps, lastTwo };
  }

  test("follows the last Ack, with the caller's ACCM for sending and the LNS's for receiving", () => {
    const { lac, up, down, maps, lastTwo } = opened();
    expect(lastTwo()).toEqual(['data', 'SLI']);
    up(lcp(9, 1, u32(1)));
    down(ip('data'));
    expect(maps()).toEqual([hex('0000 000a0000 00000001')]);
    expect([lac.named('SLI')[0].session, lac.named('SLI')[0].find(35).bits]).toEqual([1, 0x8000]);
  });

  test('does not pile up without limit for a LAC that acknowledges slowly', () => {
    const { lac, negotiate, log } = opened();
    lac.ignoresControl = true;
    for (let round = 0; round < 4300 && !log.last('tunnel-down'); round++) {
      if (round % 50 === 0) (lac.nr++, lac.acknowledge());
      negotiate(CALLER_ACCM, LNS_ACCM);
    }
    expect(log.last('tunnel-down')?.reason).toBe('too many control messages are unacknowledged');
  });

  test('is not sent under --no-sli', () => {
    expect(opened(CALLER_ACCM, LNS_ACCM, { sli: false }).maps()).toEqual([]);
  });

  test('is not sent when neither end requests an ACCM', () => {
    expect(opened(hex(''), hex('')).maps()).toEqual([]);
  });

  test.each(['up', 'down'])(
    'restores the default ACCM on a new Configure-Request going %s',
    (direction) => {
      const link = opened();
      link[direction](lcp(1, 2));
      expect(link.maps().slice(1)).toEqual([hex('0000 ffffffff ffffffff')]);
      if (direction === 'down') expect(link.lastTwo()).toEqual(['SLI', 'data']);
      link.negotiate(hex(''), hex('0206 00000000'));
      expect(link.maps().slice(2)).toEqual([hex('0000 ffffffff 00000000')]);
    },
  );
});

describe('operator commands', () => {
  test('status lists sessions as lines and LACs as tunnels', () => {
    const { lac, lns, call, sendMdmst, run } = startTestLns();
    call();
    call();
    sendMdmst('8005');
    run(9900);
    lac.on.ICRP = () => undefined;
    call();
    expect(lns.status()).toMatchObject({
      lines: [
        { line: 'session-1', state: 'online', call: { calling: '5550142', txSpeed: 33_600 } },
        { line: 'session-2', state: 'held', call: { hold: { remainingSeconds: 50 } } },
        { line: 'session-3', state: 'answering' },
      ],
      tunnels: [{ state: 'up', hostName: 'raw-peer', rfc3573: true, sessions: 3 }],
    });
  });

  test('hangUp ends only the named session', () => {
    const { lac, lns, log, programs, call, run } = startTestLns();
    call();
    call();
    expect([lns.hangUp('session-3'), lns.hangUp('session-2')]).toEqual([false, true]);
    run();
    expect([lac.named('CDN')[0].session, lac.result('CDN')[0]]).toEqual([2, 3]);
    expect(programs.map(({ closed }) => closed)).toEqual([false, true]);
    expect(log.last('call-record').reason).toBe('operator');
  });

  test('tracing can be turned on while the LNS runs', () => {
    const { log, call } = startTestLns();
    log.isTracing = true;
    call();
    expect(log.named('control')[0].message).toBe('ICRQ');
  });

  test('a drain refuses new calls with a temporary error, and keeps existing ones', () => {
    const { lac, lns, call } = startTestLns();
    call();
    lns.draining = true;
    call();
    expect([lac.result('CDN')[0], lns.sessions]).toEqual([4, 1]);
    lns.draining = false;
    call();
    expect(lns.sessions).toBe(2);
  });
});

describe('admission of tunnels and sessions', () => {
  test.each([['other'], [undefined]])('a LAC with the wrong secret (%s) is refused', (secret) => {
    const { lac, log } = startTestLns({ secret: Buffer.from('s') }, { secret });
    expect([lac.result('StopCCN')[0], log.named('tunnel-up')]).toEqual([4, []]);
    expect(log.last('warning').message).toContain('same secret');
  });

  test('a LAC that skips SCCCN is refused', () => {
    const { lac, programs, call } = startTestLns(
      { secret: Buffer.from('s') },
      { on: { SCCRP: undefined } },
    );
    call();
    expect([lac.result('StopCCN')[0], programs]).toEqual([7, []]);
  });

  test('an address that is not on the allow list gets no reply', () => {
    expect(startTestLns({ allows: () => false }).lac.packets).toEqual([]);
  });

  test('a repeated SCCRQ makes no second tunnel', () => {
    const { lac, run } = startTestLns({}, { on: { SCCRP: undefined } });
    Object.assign(lac, { ns: 0, nr: 0, peerTunnel: 0 });
    lac.send('SCCRQ', lac.startAvps());
    run();
    expect(lac.packets.map(({ name }) => name)).toEqual(['SCCRP', 'ZLB']);
  });

  test('tunnels and sessions are capped', () => {
    const { lac, lns, connect, call } = startTestLns({ maxTunnels: 1, maxSessions: 2 });
    [1, 2, 3].forEach(call);
    expect([connect(2).packets, lns.sessions, lac.result('CDN')[0]]).toEqual([[], 2, 4]);
  });

  test('a flood of SCCRQs leaves few timers pending, and does not lock out a real LAC', () => {
    const { world, log, connect } = startTestLns({ maxHalfOpen: 4 });
    for (let port = 100; port < 300; port++) connect(port, { on: { SCCRP: undefined } });
    expect(world.clock.pending).toBeLessThan(12);
    connect(2);
    expect(log.named('tunnel-up')).toHaveLength(2);
  });

  test('a session that never connects is ended', () => {
    const { lns, call, run } = startTestLns({}, { on: { ICRP: () => undefined } });
    call();
    run(91_000);
    expect(lns.sessions).toBe(0);
  });

  test('a LAC that requests sessions without acknowledging the replies loses its tunnel', () => {
    const { lac, log, run } = startTestLns({ maxSessions: 1 });
    lac.ignoresControl = true;
    for (let id = 1; id < 9000; id++) lac.send('ICRQ', [avp(14, u16(id)), avp(15, u32(id))]);
    run();
    expect(log.last('tunnel-down').reason).toContain('unacknowledged');
  });
});

test('a call whose ICCN has no speed goes online, and its program gets the speed 0', () => {
  const { lac, lns, programs, call, run } = startTestLns({}, { on: { ICRP: () => undefined } });
  call();
  lac.sendForCall('ICCN', []);
  run();
  expect(programArguments(['{tx-speed}', '{rx-speed}'], programs[0].details)).toEqual(['0', '0']);
  expect(lns.status().lines[0].state).toBe('online');
});

test('Sequencing Required makes the LNS put sequence numbers on data packets', () => {
  const { lac, programs, call, run } = startTestLns({}, { iccn: [avp(39)] });
  call();
  for (const text of ['a', 'b']) programs[0].link.send(ip(text));
  run();
  expect(lac.packets.slice(-2).map(({ ns }) => ns)).toEqual([0, 1]);
});

describe('the pool', () => {
  test('allocates each address to one session at a time', () => {
    const { lac, programs, call } = startTestLns({ pool: new AddressPool('10.0.0.1-10.0.0.2') });
    [1, 2, 3].forEach(call);
    expect(lac.result('CDN')[0]).toBe(4);
    programs[0].link.ended('done');
    call();
    expect(programs.map(({ details }) => details.lease.address)).toEqual([
      '10.0.0.1',
      '10.0.0.2',
      '10.0.0.1',
    ]);
  });

  test.each([
    ['10.0.0.4/30', '10.0.0.5 10.0.0.6'],
    ['10.0.0.255 - 10.0.1.0', '10.0.0.255 10.0.1.0'],
    ['10.0.0.8-9', '10.0.0.8 10.0.0.9'],
    ['200.0.0.1', '200.0.0.1'],
  ])('%s contains %s', (range, all) => {
    const pool = new AddressPool(range);
    expect(
      [1, 2, 3]
        .map(() => pool.allocate()?.address)
        .join(' ')
        .trim(),
    ).toBe(all);
  });

  test.each([
    '10.0.0.9-10.0.0.1',
    '10.0.0.0/8',
    '10.0.0.256',
    '10.0.0.0/33',
    '10.0.0.0/30.5',
    'lan',
  ])('%s is refused', (range) => {
    expect(() => new AddressPool(range)).toThrow('write it like');
  });
});

test("a peer's text never reaches the PPP program as an option", () => {
  const call = {
    calling: 'noauth',
    called: '5550100',
    lease: { address: '10.0.0.2' },
    session: 1,
    lac: 'x',
    txSpeed: 1,
    rxSpeed: 2,
  };
  expect(programArguments(['{calling}', '{called}', ':{address}'], call)).toEqual([
    'unknown',
    '5550100',
    ':10.0.0.2',
  ]);
  expect(programEnvironment(call)).toMatchObject({
    HOLDLINE_CALLING: 'unknown',
    HOLDLINE_RX_SPEED: '2',
  });
  expect(() => checkPlaceholders(['{adress}'], true)).toThrow('did you mean {address}?');
  expect(() => checkPlaceholders(['{address}'], false)).toThrow('needs --pool');
});
