import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  avp,
  controlPacket,
  hdlc,
  hex,
  ip,
  join,
  md5,
  optionalAvp,
  typeAvp,
  u16,
  u32,
} from '../support/wire.js';
import { LAC, LNS, lnsEntry, scripted, World } from '../support/world.js';

const withSecret = (secret) => ({
  lns: [lnsEntry(LNS, { secret: secret && Buffer.from(secret) })],
});
const bitsOf = (message) =>
  Object.fromEntries(message.avps.map(({ type, bits }) => [type, bits >> 14]));

describe('a call', () => {
  test('goes from SCCRQ to CDN with the AVPs, and the M and H bits, of RFC 2661', () => {
    const { peer, say, call } = scripted();
    say('NMBR = 5550142', 'NDID = 5550100');
    call('+MRR: 31200,28800', 'CONNECT 115200');
    say('NO CARRIER');
    expect(peer.names).toEqual(['SCCRQ', 'SCCCN', 'ICRQ', 'ICCN', 'CDN']);
    expect(peer.messages.map(bitsOf)).toEqual([
      { 0: 2, 2: 2, 3: 2, 4: 2, 7: 2, 8: 0, 9: 2, 10: 2 },
      { 0: 2 },
      { 0: 2, 14: 2, 15: 2, 18: 2, 21: 2, 22: 2 },
      { 0: 2, 19: 2, 24: 2, 38: 0 },
      { 0: 2, 1: 2, 14: 2 },
    ]);
    const [, , icrq, iccn, cdn] = peer.messages;
    expect([icrq.get(22), icrq.get(21)].map(String)).toEqual(['5550142', '5550100']);
    expect([icrq.get(18), iccn.get(19), iccn.get(24), iccn.get(38)]).toEqual(
      [2, 2, 31_200, 28_800].map(u32),
    );
    expect([icrq.session, iccn.session, cdn.session, cdn.get(14)]).toEqual([
      0,
      100,
      100,
      icrq.get(14),
    ]);
  });

  test('has no AVP 38 when its speeds are the same', () => {
    const { peer, call } = scripted();
    call();
    expect(peer.named('ICCN')[0].get(38)).toBeUndefined();
  });

  test('is ended by a CDN with session 0 and a Result Code of two bytes', () => {
    const { peer, log, call, run } = scripted();
    call();
    peer.send('CDN', [avp(1, u16(3)), avp(14, u16(100))]);
    run();
    expect(log.last('hangup')).toMatchObject({
      reason: 'peer-closed',
      detail: 'CDN result 3 (administrative reasons)',
    });
    expect(peer.named('CDN')).toEqual([]);
  });
});

describe('authentication', () => {
  test('succeeds in both directions with the same secret', () => {
    const { peer, log } = scripted({ peer: { secret: 'sesame' }, lac: withSecret('sesame') });
    expect(peer.named('SCCCN')[0].get(13)).toEqual(md5('\x03', 'sesame', peer.challenge));
    expect([peer.named('SCCRQ')[0].get(11).length, log.named('tunnel-up').length]).toEqual([16, 1]);
  });

  test.each([
    ['sesame', 'other', 'wrong secret'],
    ['sesame', undefined, 'the challenge was not answered'],
    [undefined, 'other', '--secret-file'],
  ])(
    'fails with the secret %s at the LAC and %s at the LNS, and the failure is reported once',
    (ours, theirs, expectedReason) => {
      const { peer, log, run } = scripted({ peer: { secret: theirs }, lac: withSecret(ours) });
      run(10_000);
      expect([peer.result('StopCCN')[0], peer.named('SCCCN')]).toEqual([4, []]);
      expect(log.named('tunnel-down').map(({ reason }) => reason)).toEqual([
        expect.stringContaining(expectedReason),
      ]);
      expect(JSON.stringify(log.events)).not.toContain('sesame');
    },
  );
});

describe('unusual input from a peer', () => {
  const unknown = (bits) => avp(999, 'x', { bits });

  test.each([
    ['an unknown optional AVP', 'HELLO', [unknown(0)], undefined],
    ['an optional AVP of a wrong length', 'HELLO', [optionalAvp(38, u16(1))], undefined],
    ['a known AVP where it does not belong', 'HELLO', [avp(24, u32(1))], undefined],
    ['an unknown optional message', optionalAvp(0, u16(99)), [unknown(0x8000)], undefined],
    ['an unknown mandatory AVP', 'HELLO', [unknown(0x8000)], [2, 8]],
    ['a mandatory AVP with a reserved bit', 'HELLO', [avp(7, 'x', { bits: 0x8400 })], [2, 8]],
    ['a mandatory AVP of a wrong length', 'HELLO', [avp(10, 'x')], [2, 2]],
    ['an unknown mandatory message', avp(0, u16(99)), [], [2, 3]],
    ['a second SCCCN', 'SCCCN', [], [7, 0]],
  ])('for the tunnel: %s gives StopCCN %4$j', (_, type, avps, result) => {
    const { peer, run } = scripted();
    peer.send(type, avps);
    run();
    expect([peer.result('StopCCN'), peer.packets.at(-1).nr]).toEqual([result, 2]);
  });

  test.each([
    ['an unknown mandatory AVP', 'SLI', [avp(35, Buffer.alloc(10)), unknown(0x8000)], [2, 8]],
    ['a message that lacks an AVP', 'SLI', [], [2, 3]],
    ['a second ICRP', 'ICRP', [avp(14, u16(5))], [2, 5]],
    ['an MDMST', 'MDMST', [optionalAvp(54, hex('8005'))], undefined],
  ])('for a call: %s gives CDN %4$j, and the tunnel stays', (_, type, avps, result) => {
    const { peer, lac, call, run } = scripted();
    call();
    peer.sendForCall(type, avps);
    run();
    expect([peer.result('CDN'), lac.status().tunnels[0].state]).toEqual([result, 'up']);
  });

  test('an SCCRP from another port, with framing capabilities 0 and a window of 300, is accepted', () => {
    const world = new World();
    const peer = world.rawPeer(
      { extra: [avp(3, u32(0)), avp(10, u16(300))] },
      { ...LNS, port: 4000 },
    );
    world.network(LNS).onPacket((packet) => packet.readUInt16BE(4) === 0 && peer.receive(packet));
    world.lac();
    world.run();
    expect(peer.names).toEqual(['SCCRQ', 'SCCCN']);
  });

  test('another protocol version is refused with result code 5', () => {
    const { peer } = scripted({ peer: { extra: [avp(2, u16(0x0200))] } });
    expect(peer.result('StopCCN')).toEqual([5, 0x0100]);
  });

  test.each([
    { ...LNS, port: 9 },
    { ...LNS, host: '192.0.2.66' },
  ])("packets from %j, which is not the tunnel's peer, are dropped", (otherAddress) => {
    const { world, peer, modem, log, line, call, run } = scripted();
    call();
    peer.transmit = (packet) => world.network(otherAddress).send(packet, LAC);
    peer.sendFrame(ip('forged'));
    peer.send('StopCCN', [avp(1, u16(1))]);
    run();
    expect([line.state, modem.frames, log.counters.drops.stranger]).toEqual(['online', [], 2]);
  });

  test('fuzz: malformed packets are counted and dropped, and the call continues', () => {
    const { peer, log, call, send } = scripted();
    call();
    let count = 0;
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 1, maxLength: 5 }).map(Buffer.from), (noise) => {
        peer.transmit(noise);
        peer.transmit(
          controlPacket(
            { tunnel: peer.peerTunnel, ns: peer.ns, nr: peer.nr },
            join(typeAvp('StopCCN'), noise),
          ),
        );
        send(hdlc(ip('still here')));
        expect([peer.frames.length, log.counters.drops.malformed]).toEqual([++count, 2 * count]);
      }),
    );
  });

  test('fuzz: whatever well-formed messages the LNS sends, the line answers again', () => {
    const avps = fc
      .tuple(fc.nat(55), fc.uint8Array({ maxLength: 10 }), fc.constantFrom(0, 0x4000, 0x8000))
      .map(([type, value, bits]) => avp(type, Buffer.from(value), { bits }));
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(18), fc.array(avps), fc.boolean())), (messages) => {
        const { peer, line, call, say, run } = scripted({ lac: { trace: true, dialOut: ['*'] } });
        call();
        for (const [code, list, forCall] of messages) {
          peer.send(avp(0, u16(code)), list, forCall ? peer.peerSession : 0);
        }
        say('NO CARRIER');
        run(60_000);
        call();
        expect(line.status().call.peer).toBe('192.0.2.2:1701');
      }),
      { numRuns: 100 },
    );
  });
});

describe('loss of the LNS peer', () => {
  test('HELLO is sent after 60 s of silence, and received data restarts that timer', () => {
    const { peer, run } = scripted();
    run(50_000);
    peer.sendFrame(ip('x'));
    run(59_000);
    expect(peer.named('HELLO')).toHaveLength(0);
    run(2000);
    expect(peer.named('HELLO')).toMatchObject([{ session: 0 }]);
  });

  test.each([
    [60_000, 5],
    [600_000, 5],
    [5000, 12],
  ])(
    'with a call and a HELLO interval of %i ms, a minute has %i HELLOs, NAT keepalives included',
    (helloIntervalMs, count) => {
      const { peer, call, run } = scripted({ lac: { helloIntervalMs } });
      call();
      run(61_000);
      expect(peer.named('HELLO')).toHaveLength(count);
    },
  );

  test('on StopCCN the calls are hung up, and the tunnel is back within a second', () => {
    const { peer, modem, log, call, run } = scripted();
    call();
    peer.send('StopCCN', [avp(9, u16(77)), avp(1, u16(6))]);
    run(1000);
    expect([log.last('hangup').reason, log.named('tunnel-up').length]).toEqual(['tunnel-lost', 2]);
    run(2000);
    expect(modem.commands).toContain('+++');
  });

  test('a repeated StopCCN is acknowledged again', () => {
    const { peer, run } = scripted();
    peer.ignoresControl = true;
    for (const pause of [20_000, 100]) {
      peer.ns = 1;
      peer.send('StopCCN', [avp(9, u16(77)), avp(1, u16(6))]);
      run(pause);
    }
    expect(peer.packets.filter(({ name, nr }) => name === 'ZLB' && nr === 2)).toHaveLength(2);
  });

  test('when the LNS stops responding, calls are hung up, and rings are not answered until it recovers', () => {
    const { peer, modem, log, line, call, say, run } = scripted();
    call();
    peer.ignoresControl = true;
    run(100_000);
    expect(log.last('hangup')).toMatchObject({ reason: 'tunnel-lost', detail: 'no answer' });
    say('RING');
    expect([
      modem.commands.filter((command) => command === 'ATA').length,
      log.last('warning').code,
    ]).toEqual([1, 'no-lns']);
    peer.ignoresControl = false;
    run(20_000);
    call();
    expect(line.state).toBe('online');
  });

  test('the tunnel connector backs off from 500 ms to 15 s between retries', () => {
    const world = new World();
    const times = [];
    const refuse = () => (
      times.push(world.clock.now()),
      peer.send('StopCCN', [avp(9, u16(77)), avp(1, u16(4))])
    );
    const peer = world.rawPeer({ on: { SCCRQ: refuse } });
    world.lac();
    world.run(50_000);
    expect(times.slice(1).map((time, index) => time - times[index] - 2)).toEqual([
      500, 1000, 2000, 4000, 8000, 15_000, 15_000,
    ]);
  });

  test("the tunnel connector resolves the LNS's name at each reconnect, and tries each address", () => {
    const world = new World();
    const moved = world.rawPeer({}, { host: '2001:db8::2', port: 1701 });
    world.dns.set('lns.example', new Error('cannot resolve'));
    const { log } = world.lac({ lns: [lnsEntry({ host: 'lns.example', port: 1701 })] });
    world.run(2000);
    world.dns.set('lns.example', ['192.0.2.99', '2001:db8::2']);
    world.run(60_000);
    expect([log.named('tunnel-down')[0].reason, moved.names]).toEqual([
      'cannot resolve',
      ['SCCRQ', 'SCCCN'],
    ]);
  });

  test('stopping sends CDN, then StopCCN, hangs up, and leaves no timer', () => {
    const { world, peer, modem, lac, call, run } = scripted();
    call();
    lac.stop();
    run(3000);
    expect([peer.names.slice(-2), peer.result('CDN')[0], peer.result('StopCCN')[0]]).toEqual([
      ['CDN', 'StopCCN'],
      3,
      6,
    ]);
    expect([modem.commands.slice(-3), lac.allAcknowledged && lac.linesClosed]).toEqual([
      ['+++', 'ATH', 'AT#UD'],
      true,
    ]);
    lac.close();
    expect(world.clock.pending).toBe(0);
  });
});

describe('a tunnel that the LNS opens', () => {
  function lnsOpenedTunnel({ listening = true, from = LNS, extra = [] } = {}) {
    const rig = scripted({ lac: { listening }, peer: { on: { SCCRQ: undefined } } });
    const peer = rig.world.rawPeer({ on: { SCCRQ: undefined } }, { ...from, port: 4000 });
    peer.send('SCCRQ', [
      ...peer.startAvps(),
      ...(typeof extra === 'function' ? extra(rig.peer) : extra),
    ]);
    rig.run();
    return { ...rig, ours: rig.peer, peer };
  }

  test('carries calls, and AVP 53 in its SCCRQ allows MDMST', () => {
    const { peer, call } = lnsOpenedTunnel();
    call('CONNECT', '+PMHR: 5');
    expect(peer.names).toEqual(['SCCRP', 'ICRQ', 'ICCN', 'MDMST']);
  });

  test.each([{ listening: false }, { from: { host: '192.0.2.66' } }])(
    'is ignored with %j',
    (options) => {
      expect(lnsOpenedTunnel(options).peer.packets).toEqual([]);
    },
  );

  test.each([
    ['lower tie breaker, it replaces our tunnel', () => Buffer.alloc(8, 0), ['SCCRP'], false],
    ['higher tie breaker, it is ignored', () => Buffer.alloc(8, 0xff), [], true],
    [
      'tie breaker equal to ours, both tunnels are discarded',
      (ours) => ours.named('SCCRQ')[0].get(5),
      [],
      false,
    ],
  ])('with a %s', (_, value, answer, oursSurvives) => {
    const { peer, ours, run } = lnsOpenedTunnel({
      extra: (first) => [optionalAvp(5, value(first))],
    });
    ours.send('SCCRP', ours.startAvps());
    run();
    expect([peer.names, ours.names.includes('SCCCN'), ours.names.includes('StopCCN')]).toEqual([
      answer,
      oursSurvives,
      false,
    ]);
  });
});
