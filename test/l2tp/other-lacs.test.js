import { describe, expect, test } from 'vitest';
import { avp, hex, u16, u32 } from '../support/wire.js';
import { LAC, LNS, World } from '../support/world.js';

function createLns(settings) {
  const world = new World();
  const { lns, log } = world.lns(settings);
  /** Starts a LAC and sends its SCCRQ. Every such LAC has the same address, port and tunnel ID. */
  const connectLac = ({ startAvps, challenge, ...options } = {}) => {
    const lac = world.rawPeer({ extra: [], ...options }, LAC, LNS);
    if (challenge) lac.challenge = Buffer.from(challenge);
    lac.sendSccrq = () => (
      (lac.ns = 0),
      lac.send('SCCRQ', startAvps ?? lac.startAvps()),
      world.run()
    );
    lac.call = (iccn = [], icrq = []) => {
      lac.on.ICRP = () => lac.sendForCall('ICCN', iccn);
      lac.send('ICRQ', [avp(14, u16(5)), ...icrq]);
      world.run();
    };
    lac.sendSccrq();
    return lac;
  };
  return { world, lns, log, connectLac };
}

const offeredIds = ({ packets }) =>
  new Set(
    packets.filter(({ name }) => name === 'SCCRP').map((reply) => reply.get(9).readUInt16BE()),
  );

describe('a LAC that restarts with the same port and tunnel ID', () => {
  test('gets a new tunnel, which ends the old one and its calls', () => {
    const { world, lns, log, connectLac } = createLns();
    connectLac().call();
    world.run(5000);
    connectLac().call();
    expect(log.named('hangup')).toMatchObject([
      { reason: 'tunnel-lost', detail: 'the peer has restarted' },
    ]);
    expect([log.named('connect').length, lns.endpoint.tunnels.length]).toEqual([2, 1]);
  });

  test('gets only one new tunnel, however often it retransmits its SCCRQ', () => {
    const { world, connectLac } = createLns();
    connectLac();
    world.run(5000);
    const lac = world.rawPeer({}, LAC, LNS);
    lac.ignoresControl = true;
    for (let tries = 0; tries < 5; tries++) {
      lac.ns = 0;
      lac.send('SCCRQ', lac.startAvps());
      world.run(3000);
    }
    expect(offeredIds(lac).size).toBe(1);
  });

  test('right after connecting is accepted at once with a new challenge, or else after 2 s', () => {
    const secured = createLns({ secret: Buffer.from('s') });
    secured.connectLac({ secret: 's' });
    expect(secured.connectLac({ secret: 's', challenge: 'another' }).names).toEqual(['SCCRP']);

    const { world, connectLac } = createLns();
    connectLac();
    const lac = connectLac();
    expect(lac.names).toEqual([]);
    world.run(2000);
    lac.sendSccrq();
    expect(lac.names).toEqual(['SCCRP']);
  });

  test('cannot be impersonated to end calls, by a replayed SCCRQ or with a wrong secret', () => {
    const { world, lns, log, connectLac } = createLns({ secret: Buffer.from('s') });
    connectLac({ secret: 's' }).call();
    world.run(5000);
    connectLac({ secret: 's', on: { SCCRP: undefined } });
    connectLac({ secret: 'wrong', challenge: 'another' });
    world.run(40_000);
    expect([log.named('hangup'), lns.sessions, lns.endpoint.tunnels.length]).toEqual([[], 1, 1]);
  });
});

describe('a message is accepted when nonessential AVPs are missing or malformed', () => {
  test.each([
    ['no AVPs', [], 0, 0],
    ['a speed as text', [avp(24, '33600')], 33_600, 33_600],
    ['speeds as four bytes of text', [avp(24, '9600'), avp(38, '300\0')], 9600, 300],
    ['speeds inside longer text', [avp(24, '28800/V34'), avp(38, 'V90 31200')], 28_800, 31_200],
    ['only the receive speed', [avp(38, u32(26_400))], 26_400, 26_400],
    ['a speed that cannot be read', [avp(24, u32(50_000)), avp(38, 'fast!')], 50_000, 50_000],
    ['wrong lengths', [avp(24, ''), avp(19, u16(2)), avp(29, 'x'), avp(25, hex('01'))], 0, 0],
  ])('an ICCN with %s', (_, iccn, txSpeed, rxSpeed) => {
    const { log, connectLac } = createLns();
    connectLac().call(iccn);
    expect(log.named('connect')).toMatchObject([{ txSpeed, rxSpeed }]);
  });

  test('an SCCRQ with only a valid ID, an ICRQ with a short serial number, and an empty WEN', () => {
    const { world, lns, connectLac } = createLns();
    const lac = connectLac({ startAvps: [avp(9, u16(77)), avp(6, 'IOS 12')] });
    lac.call([], [avp(15, u16(1)), avp(18, '')]);
    lac.sendForCall('WEN');
    world.run();
    expect([lac.names, lns.sessions]).toEqual([['SCCRP', 'ICRP'], 1]);
  });

  test('an OCCN with no AVPs', () => {
    const { world, lns, log, connectLac } = createLns();
    const lac = connectLac({ extra: [avp(4, u32(2))] });
    lns.dial('5550142');
    world.run();
    lac.sendForCall('OCRP', [avp(14, u16(5))]);
    lac.sendForCall('OCCN');
    world.run();
    expect(log.named('connect')).toMatchObject([{ direction: 'outgoing', txSpeed: 0 }]);
  });
});
