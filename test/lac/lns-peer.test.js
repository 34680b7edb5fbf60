import { describe, expect, test } from 'vitest';
import { avp, hdlc, hex, ip, join, optionalAvp, u16 } from '../support/wire.js';
import { LNS, lnsEntry, scripted } from '../support/world.js';

const tunnelEvents = ({ events }) =>
  events.map(({ event }) => event).filter((event) => event.startsWith('tunnel-'));

describe('an ICRQ that is abandoned', () => {
  const lnsWithoutIcrp = () => scripted({ peer: { on: { ICRQ: undefined } } });

  test.each([
    ['the caller hangs up', ({ say }) => say('NO CARRIER'), 'carrier-lost', 1],
    ['the LNS does not respond', ({ run }) => run(36_000), 'refused', 10],
    ['the operator hangs up', ({ line }) => line.hangUp({ reason: 'operator' }), 'operator', 3],
    ['the LNS violates the protocol', ({ peer }) => peer.sendForCall('SLI'), 'refused', 2],
  ])(
    "because %s gets its CDN only after the ICRP supplies the LNS's session ID",
    (_, abandon, reason, result) => {
      const rig = lnsWithoutIcrp();
      const { peer, log, lac, call, run } = rig;
      call();
      abandon(rig);
      run();
      expect([log.last('hangup').reason, peer.named('CDN')]).toEqual([reason, []]);
      peer.sendForCall('ICRP', [avp(14, u16(321))]);
      run();
      const cdn = peer.messages.at(-1);
      expect([cdn.name, cdn.session, cdn.get(14), peer.result('CDN')[0]]).toEqual([
        'CDN',
        321,
        u16(peer.peerSession),
        result,
      ]);
      expect([peer.named('ICCN'), lac.status().tunnels[0].sessions]).toEqual([[], 0]);
    },
  );

  test.each([
    ['CDN', [avp(1, u16(4)), avp(14, u16(321))]],
    ['ICRP', [avp(14, u16(0))]],
    ['ICRP', []],
  ])('gets no CDN when the response is %s and leaves no session to end', (name, avps) => {
    const { peer, call, run } = lnsWithoutIcrp();
    call('CONNECT', 'NO CARRIER');
    peer.sendForCall(name, avps);
    run();
    expect(peer.names).toEqual(['SCCRQ', 'SCCCN', 'ICRQ']);
  });
});

describe('a call that has no session yet', () => {
  test.each([
    ['between ATA and CONNECT', 1, false],
    ['between ATA and CONNECT', 6, false],
    ['in response to its ICRQ', 1, true],
    ['in response to its ICRQ', 2, true],
  ])('stays up and keeps its frames after a StopCCN %s with result %i', (_, result, crossing) => {
    const { peer, modem, log, line, say, run } = scripted();
    const { ICRQ } = peer.on;
    say('RING');
    if (crossing) peer.on.ICRQ = () => ((peer.on.ICRQ = ICRQ), peer.stop(result));
    else peer.stop(result);
    modem.transmit(join('\r\nCONNECT\r\n', hdlc(ip('early'))));
    run(1000);
    expect([line.state, peer.frames, log.named('warning')]).toEqual(['online', [ip('early')], []]);
  });

  test('is hung up, with the reason logged, when no tunnel comes up within 35 s', () => {
    const { peer, log, say, run } = scripted();
    say('RING');
    peer.stop(6);
    peer.ignoresControl = true;
    say('CONNECT');
    run(34_000);
    expect(log.named('hangup')).toEqual([]);
    run(2000);
    expect(log.last('hangup')).toMatchObject({
      reason: 'refused',
      detail:
        '192.0.2.2:1701: no tunnel: the peer sent StopCCN result 6 (shutting down); no answer since',
    });
  });

  test('makes the tunnel connector skip its back-off, and reaches an LNS that has recovered', () => {
    const { peer, log, say, run } = scripted();
    say('RING');
    peer.stop(6);
    peer.ignoresControl = true;
    say('CONNECT');
    run(17_000);
    peer.ignoresControl = false;
    run(1500);
    expect(log.named('session-up')).toHaveLength(1);
  });
});

describe('an LNS peer that closes empty tunnels', () => {
  function lnsClosingEmptyTunnels(afterMs, result = 1) {
    const rig = scripted();
    const { peer, world } = rig;
    const { ICRQ } = peer.on;
    let cancel;
    peer.on.SCCCN = peer.on.CDN = () =>
      (cancel = world.clock.after(afterMs, () => peer.stop(result)));
    peer.on.ICRQ = () => (cancel(), ICRQ());
    peer.on.SCCCN();
    return rig;
  }

  test.each([1000, 10_000, 16_000])(
    'after %i ms is not reported as down, and the tunnel connector rarely reconnects',
    (ms) => {
      const { peer, lac, log, run } = lnsClosingEmptyTunnels(ms);
      for (let time = 0; time < 600_000; time += 250) {
        run(250);
        expect(lac.healthProblem()).toBeUndefined();
      }
      expect([tunnelEvents(log), log.named('warning')]).toEqual([['tunnel-up'], []]);
      expect(peer.named('SCCRQ').length).toBeLessThanOrEqual(11);
    },
  );

  test('gets a new tunnel at RING, and another at CONNECT', () => {
    const { peer, modem, lac, log, say, run } = lnsClosingEmptyTunnels(1000);
    run(20_000);
    expect(lac.status().tunnels).toMatchObject([
      { state: 'up', idle: true, hostName: 'raw-peer', rfc3573: true, problem: null },
    ]);
    say('RING');
    expect([modem.commands.at(-1), peer.names.slice(-2)]).toEqual(['ATA', ['SCCRQ', 'SCCCN']]);
    expect(lac.status().tunnels[0].idle).toBeUndefined();
    run(15_000);
    say('CONNECT');
    expect(log.named('session-up')).toHaveLength(1);
  });

  test('is reached at its old address while DNS fails', () => {
    const { world, log, call, run } = lnsClosingEmptyTunnels(1000);
    run(20_000);
    world.dns.set(LNS.host, new Error('cannot resolve'));
    call();
    expect(log.named('session-up')).toHaveLength(1);
  });

  test('is reported as down about one HELLO interval after it stops responding', () => {
    const { peer, lac, log, run } = lnsClosingEmptyTunnels(1000);
    run(5000);
    peer.ignoresControl = true;
    run(64_000);
    expect([lac.healthProblem(), tunnelEvents(log)]).toEqual([
      'no tunnel is up',
      ['tunnel-up', 'tunnel-down'],
    ]);
  });

  test('is reported as down if it stops responding after a StopCCN with result 1', () => {
    const { peer, log, run } = scripted();
    peer.stop(1);
    peer.ignoresControl = true;
    run(4500);
    expect(log.last('tunnel-down').reason).toBe(
      'the peer sent StopCCN result 1 (request to clear the tunnel); no answer since',
    );
  });

  test.each([
    ['as soon as they are up', 0, 1],
    ['as not authorized', 1000, 4],
    ['because it is shutting down', 1000, 6],
  ])('is reported as down if it closes them %s', (_, ms, result) => {
    const { peer, lac, log, run } = lnsClosingEmptyTunnels(ms, result);
    run(60_000);
    expect(log.last('tunnel-down').reason).toContain(`StopCCN result ${result}`);
    expect([lac.status().tunnels[0].state, peer.named('SCCRQ').length <= 9]).toEqual([
      'down',
      true,
    ]);
  });

  test('is reported as down if it closes a tunnel that has a call', () => {
    const { peer, log, call, run } = scripted();
    call();
    peer.stop(1);
    run();
    expect(tunnelEvents(log)).toEqual(['tunnel-up', 'tunnel-down']);
  });
});

test("another tunnel's SCCRP, from an LNS that restarted during the handshake, does not prevent a new SCCRQ", () => {
  const { peer, call, run } = scripted();
  const sccrqCount = () => peer.packets.filter(({ name }) => name === 'SCCRQ').length;
  peer.ignoresControl = true;
  peer.id = 78;
  call();
  for (let repeat = 0; repeat < 6; repeat++) {
    [peer.ns, peer.nr] = [0, 1];
    peer.send('SCCRP', peer.startAvps());
    run(500);
  }
  expect(sccrqCount()).toBeGreaterThan(1);
});

describe.each([
  ['a new tunnel ID', 78],
  ['the same tunnel ID', 77],
])('an LNS peer that is killed, and restarts with %s,', (_, id) => {
  /** Replaces the LNS with a new one, which has no tunnel until it receives an SCCRQ. */
  function restart({ world }) {
    const peer = world.rawPeer({
      on: {
        SCCRQ: () => {
          peer.id = id;
          peer.send('SCCRP', peer.startAvps());
        },
      },
    });
    peer.id = 0;
    return peer;
  }

  test('receives the next call and its early frames within 3 s', () => {
    const rig = scripted();
    const { lac, log, call, send, run } = rig;
    const peer = restart(rig);
    call();
    send(hdlc(ip('early')));
    run(2800);
    expect(peer.frames).toEqual([ip('early')]);
    run(120_000);
    expect([rig.line.state, peer.named('CDN'), lac.endpoint.tunnels.length]).toEqual([
      'online',
      [],
      1,
    ]);
    expect(tunnelEvents(log)).toEqual(['tunnel-up', 'tunnel-down', 'tunnel-up']);
  });

  test('is detected within 14 s if a call is sending data', () => {
    const rig = scripted();
    rig.call();
    restart(rig);
    rig.send(hdlc(ip('anyone there?')));
    rig.run(14_000);
    expect([rig.log.last('hangup').reason, rig.lac.status().tunnels[0].state]).toEqual([
      'tunnel-lost',
      'up',
    ]);
  });
});

describe('an LNS peer that is silent but has not restarted', () => {
  test('gets a HELLO for each 5 s of one-way traffic, and none for two-way traffic', () => {
    const { peer, line, call, send, run } = scripted();
    const sendTraffic = (answer) => {
      for (let second = 0; second < 30; second++) {
        send(hdlc(ip('up')));
        if (answer) peer.sendFrame(ip('down'));
        run(950);
      }
    };
    call();
    sendTraffic(true);
    expect(peer.named('HELLO')).toHaveLength(0);
    sendTraffic(false);
    expect([peer.named('HELLO').length, line.state]).toEqual([6, 'online']);
  });

  test('keeps its call through 25 s of outage, and the spare tunnel then takes over', () => {
    const { world, lac, log, line, call, send, say, run } = scripted({
      lac: { lns: [lnsEntry({ ...LNS, port: 9 })] },
    });
    const { lns } = world.lns({}, { ...LNS, port: 9 });
    run(10_000);
    call();
    world.route = () => [];
    send(hdlc(ip('lost')));
    run(25_000);
    world.route = () => [1];
    run(60_000);
    expect([line.state, lns.status().tunnels.length]).toEqual(['online', 2]);
    say('NO CARRIER');
    run(40_000);
    expect([lac.endpoint.tunnels.length, tunnelEvents(log)]).toEqual([1, ['tunnel-up']]);
  });
});

test.each([
  ['0008 c021 00', 0, 'LCP echo requests timed out (LCP, cause 8)'],
  [
    '0010 c223 01 6e6f0a',
    0,
    `authentication failed: bad name, password or secret (the caller's, CHAP, cause 16): "no\\n"`,
  ],
  ['0003 0000 02', 43, 'normal disconnection (the LNS sent Terminate-Request, cause 3)'],
  ['8001 80fd 09', 0, 'unknown (protocol 0x80fd, cause 32769)'],
])(
  'the RFC 3145 disconnect cause %s is decoded in the hangup event and the trace',
  (value, vendor, description) => {
    const { peer, log, call, run } = scripted({ lac: { trace: true } });
    call();
    peer.sendForCall('CDN', [
      avp(1, u16(3)),
      avp(14, u16(100)),
      optionalAvp(46, hex(value), vendor),
    ]);
    run();
    expect(log.last('hangup').detail).toBe(
      `CDN result 3 (administrative reasons); PPP: ${description}`,
    );
    const traced = log.named('control').find(({ message }) => message === 'CDN');
    expect(traced.avps.at(-1)).toContain(`(46)=${description}`);
  },
);
