import { describe, expect, test } from 'vitest';
import { parseDialPattern } from '../../src/core/number-pattern.ts';
import { avp, hdlc, ip, join, u16, u32 } from '../support/wire.js';
import { lineSettings, lnsEntry, scripted, World } from '../support/world.js';

function lacWithLnsPeers(preferences, line) {
  const world = new World();
  const addresses = preferences.map((_, index) => ({ host: `192.0.2.${10 + index}`, port: 1701 }));
  const peers = addresses.map((address) => world.rawPeer({}, address));
  const lns = addresses.map((address, index) =>
    lnsEntry(address, { name: `lns${index}`, preference: preferences[index] }),
  );
  const { lac, log } = world.lac({ lns });
  const modem = world.rawModem();
  lac.addLine(lineSettings(line), modem.open);
  const say = (text) => (
    modem.transmit(join(`\r\n${text}\r\n`, text === 'CONNECT' ? hdlc(ip('first')) : '')),
    world.run(1000)
  );
  world.run(1000);
  return {
    world,
    peers,
    log,
    say,
    call: () => (say('RING'), say('CONNECT')),
    counts: (name) => peers.map((peer) => peer.named(name).length),
  };
}

const refuse = (peer) =>
  (peer.on.ICRQ = () => peer.sendForCall('CDN', [avp(1, u16(4)), avp(14, u16(0))]));

describe('LNS selection', () => {
  test('every LNS has a tunnel, and the call goes to the one with the lowest preference value', () => {
    const { call, counts } = lacWithLnsPeers([2, 1, 3]);
    call();
    expect([counts('SCCCN'), counts('ICRQ')]).toEqual([
      [1, 1, 1],
      [0, 1, 0],
    ]);
  });

  test.each([
    ['refuses', refuse],
    ['is silent', (peer) => (peer.ignoresControl = true)],
  ])(
    'the call fails over, with its frames and its hold status, when the first LNS %s',
    (_, injectFault) => {
      const { world, peers, call, say } = lacWithLnsPeers([1, 2]);
      injectFault(peers[0]);
      call();
      say('+PMHR: 5');
      world.run(4000);
      expect([peers[1].frames, peers[1].reports, peers[0].frames]).toEqual([
        [ip('first')],
        ['8005'],
        [],
      ]);
    },
  );

  test('the call is hung up when every LNS refuses it', () => {
    const { peers, log, call, counts } = lacWithLnsPeers([1, 2]);
    peers.forEach(refuse);
    call();
    expect([counts('ICRQ'), log.last('hangup').detail]).toEqual([
      [1, 1],
      'lns1: CDN result 4 (no facilities for now)',
    ]);
  });

  test('LNSs of equal preference share the calls evenly', () => {
    const { call, say, counts } = lacWithLnsPeers([1, 1, 2]);
    for (let count = 0; count < 12; count++) {
      call();
      say('NO CARRIER');
    }
    expect(counts('ICCN')).toEqual([6, 6, 0]);
  });

  test('a line with a list of LNSs uses only those', () => {
    const { call, counts } = lacWithLnsPeers([1, 2], { lnsNames: ['lns1'] });
    call();
    expect(counts('ICRQ')).toEqual([0, 1]);
  });
});

describe('outgoing calls', () => {
  function request(number, { dialOut = ['555*'], bearer = 2, before } = {}) {
    const rig = scripted({ lac: { dialOut } });
    before?.(rig);
    const fixed = [avp(14, u16(9)), avp(15, u32(1)), avp(16, u32(300)), avp(17, u32(56_000))];
    rig.peer.send('OCRQ', [...fixed, avp(18, u32(bearer)), avp(19, u32(2)), avp(21, number)]);
    rig.run();
    return { ...rig, dialled: rig.modem.commands.filter((command) => command.startsWith('ATD')) };
  }

  test('are dialled, and a hold is reported only after OCCN', () => {
    const { peer, dialled, say } = request('(555) 01-42');
    say('+PMHR: 5');
    expect([dialled, peer.names.slice(2)]).toEqual([['ATDT5550142'], ['OCRP']]);
    say('CONNECT 28800', '+PMHR: 5');
    expect(peer.messages.slice(2).map(({ name, session }) => [name, session])).toEqual([
      ['OCRP', 9],
      ['OCCN', 9],
      ['MDMST', 9],
    ]);
    expect(peer.named('OCCN')[0].get(24)).toEqual(u32(28_800));
  });

  test.each([
    ['BUSY', 8],
    ['NO DIALTONE', 9],
    ['NO DIAL TONE', 9],
    ['NO CARRIER', 7],
    ['NO ANSWER', 7],
  ])('%s gives result code %i', (text, code) => {
    const { peer, say } = request('5550142');
    say(text);
    expect(peer.result('CDN')[0]).toBe(code);
  });

  test.each([
    ['without --dial-out', '5550142', { dialOut: [] }, 5],
    ['on a digital bearer', '5550142', { bearer: 1 }, 5],
    ['with no free line', '5550142', { before: ({ call }) => call() }, 4],
    ...[
      '19005550142',
      '555;H',
      '555\rATD1900',
      '555,,1900',
      '555W1',
      '555!1',
      '555*1',
      '+555',
      '',
    ].map((number) => [`to ${JSON.stringify(number)}`, number, {}, 6]),
  ])('are refused %s', (_, number, options, code) => {
    const { peer, dialled } = request(number, options);
    expect([dialled, peer.result('CDN')[0], peer.messages.at(-1).session]).toEqual([[], code, 9]);
  });

  test('may have a pause where the pattern has one', () => {
    expect(request('9,5550142', { dialOut: [parseDialPattern('9, 555-????')] }).dialled).toEqual([
      'ATDT9,5550142',
    ]);
    expect(() => parseDialPattern('555[0-9]+')).toThrow('not a number pattern');
  });

  test('are aborted by a CDN while the modem dials', () => {
    const { peer, modem, line, run } = request('5550142');
    peer.sendForCall('CDN', [avp(1, u16(3)), avp(14, u16(9))]);
    run(2000);
    expect([modem.written.includes('ATDT5550142\r\rATH\r'), line.state]).toEqual([true, 'idle']);
  });
});
