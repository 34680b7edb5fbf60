// Tests against the emulator that a line recovers from the faults that real modems have.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DRIVERS } from '../../src/settings/drivers.ts';
import { QUIRK_NAMES } from '../../src/emulator/quirks.ts';
import { avp, hdlc, ip, join, lcp, u16, u32, unhdlc } from '../support/wire.js';
import { emulated, lineSettings, scripted } from '../support/world.js';

const CABLES = [
  ['with control lines', true],
  ['without control lines', false],
];
const clearCall = ({ peer }) => peer.sendForCall('CDN', [avp(1, u16(3)), avp(14, u16(100))]);

/** Checks that the line is idle, answers a call, and carries a frame in each direction. */
function expectToAnswer({ modem, far, line, peer, call, run }) {
  expect([line.state, modem.state]).toEqual(['idle', 'idle']);
  call();
  modem.fromCaller(hdlc(ip('hello')));
  run();
  expect(peer.frames.at(-1)).toEqual(ip('hello'));
  peer.sendFrame(ip('reply'));
  run(5000);
  expect(unhdlc(far.bytes)).toContainEqual(ip('reply'));
}

describe('drivers', () => {
  test.each(['generic', 'si2493', 'conexant', 'multitech', 'usrobotics'])(
    '%s is detected, reports caller ID, and grants holds',
    (personality) => {
      const { modem, log, commands, run } = emulated({ personality, line: { rings: 2 } });
      expect([log.last('line-ready').driver, log.named('warning')]).toEqual([personality, []]);
      expect(commands().filter((command) => /I11|&V/.test(command))).toEqual([]);
      modem.ring(['NMBR=5550142']);
      run(8000);
      expect([log.last('connect').calling, modem.requestHold()]).toEqual(['5550142', 5]);
    },
  );

  test('--driver and --init override the defaults, and an init command that resets is sent first', () => {
    const driver = DRIVERS.find(({ name }) => name === 'usrobotics');
    const { modem, log, commands, call } = emulated({
      line: { driver, init: ['ATM0', 'AT&F', 'AT%BOGUS'] },
    });
    expect(commands().filter((command) => /M0|&F|&B1|PMHT=/.test(command))).toEqual([
      'AT&F',
      'AT&B1',
      'AT+PMHT=5',
      'ATM0',
    ]);
    expect(log.named('warning')).toMatchObject([{ code: 'init-refused' }]);
    call();
    expect(modem.requestHold()).toBe(5);
  });

  test.each(['no-v92', 'forgets-hold'])(
    'a modem with %s carries calls, with one warning',
    (quirk) => {
      const rig = emulated({ quirks: [quirk] });
      rig.call();
      rig.modem.hangUp();
      rig.run(100_000);
      expectToAnswer(rig);
      expect([
        rig.log.named('warning').map(({ code }) => code),
        rig.log.last('line-ready').hold,
      ]).toEqual([['hold-setup'], 'unsupported']);
    },
  );

  test('set-up continues after a command that gets no reply', () => {
    const { line, run } = scripted({ replies: { 'AT+VCID=1': null } });
    run(3000);
    expect(line.state).toBe('idle');
  });
});

describe.each(CABLES)('%s', (_, controlLines) => {
  test.each([
    ['data-mode'],
    ['numeric'],
    ['stuck-echo'],
    ['stray-ok'],
    ['data-mode', 'numeric', 'no-dtr'],
  ])('a modem that starts with the quirk %s is recovered, and stays set up', (...quirks) => {
    const rig = emulated({ quirks, controlLines });
    rig.run(100_000);
    expect([rig.log.last('line-ready').grants, rig.log.named('warning')]).toEqual(['1m', []]);
    expectToAnswer(rig);
    expect(rig.log.named('call-record')).toEqual([]);
  });

  test.each([
    ['failed-handshake', 5000],
    ['endless-handshake', 65_000],
  ])('after a %s the line answers again', (quirk, ms) => {
    const rig = emulated({ quirks: [quirk], controlLines });
    rig.call();
    rig.run(ms);
    expect([rig.log.last('call-record').reason, rig.peer.named('ICRQ')]).toEqual([
      'handshake-failed',
      [],
    ]);
    rig.modem.quirks.clear();
    expectToAnswer(rig);
    expect(rig.log.named('call-record')).toHaveLength(1);
  });

  test('a hang-up that the modem never reports ends the call by the next ring at the latest', () => {
    const { modem, peer, line, log, call, run } = emulated({
      quirks: ['silent-hangup'],
      controlLines,
    });
    call();
    modem.hangUp();
    run(3000);
    expect(peer.named('CDN')).toHaveLength(controlLines ? 1 : 0);
    call();
    run(2000);
    expect([peer.names.slice(4), line.state]).toEqual([['CDN', 'ICRQ', 'ICCN'], 'online']);
    expect(log.named('call-record')).toHaveLength(1);
  });

  test.each(['generic', 'si2493'])(
    'the line recovers when a %s modem misses an ATH',
    (personality) => {
      const rig = emulated({ personality, quirks: ['missed-hangup', 'no-dtr'], controlLines });
      rig.call();
      clearCall(rig);
      rig.run(15_000);
      expectToAnswer(rig);
      expect(rig.log.named('call-record')).toHaveLength(1);
    },
  );

  test('a modem that is switched on after the bridge has started is set up', () => {
    const rig = emulated({ quirks: ['mute'], controlLines });
    rig.modem.quirks.clear();
    rig.run(20_000);
    expectToAnswer(rig);
  });

  test('a modem that stops responding is reported once, and used again when it responds', () => {
    const rig = emulated({ controlLines });
    rig.modem.quirks.add('mute');
    rig.run(300_000);
    expect(rig.log.named('line-down')).toMatchObject([
      { reason: expect.stringContaining('no answer to AT commands') },
    ]);
    rig.modem.quirks.clear();
    rig.run(20_000);
    expectToAnswer(rig);
  });

  test('a modem that was switched off and on is set up again', () => {
    const rig = emulated({ controlLines, quirks: ['numeric'] });
    rig.modem.powerCycle();
    rig.run(35_000);
    expectToAnswer(rig);
    expect(rig.modem.requestHold()).toBe(5);
  });

  test('a modem that lost power in a call, and rings with a numeric code, is answered', () => {
    const { modem, peer, call, run } = emulated({ controlLines, quirks: ['numeric', 'dcd-high'] });
    call();
    modem.powerCycle();
    modem.ring();
    run(45_000);
    const names = peer.names.slice(4).filter((name) => name !== 'HELLO');
    expect(names).toEqual(['CDN', 'ICRQ', 'ICCN']);
  });

  test('unplugging a modem ends its call with CDN, the line recovers within seconds of replugging, and other lines are unaffected', () => {
    const rig = emulated({ controlLines });
    const other = rig.world.emulatedModem();
    const otherLine = rig.lac.addLine(lineSettings({ name: 'other' }), other.cable.open);
    rig.call();
    other.modem.ring();
    rig.run(2000);
    rig.cable.unplug();
    rig.modem.powerCycle();
    rig.run(60_000);
    expect([
      rig.peer.named('CDN').map(({ session }) => session),
      rig.log.last('call-record').reason,
    ]).toEqual([[100], 'device-lost']);
    rig.cable.plug();
    rig.run(4000);
    expectToAnswer(rig);
    expect(otherLine.state).toBe('online');
  });

  test("the call record includes the modem's end cause", () => {
    const { modem, log, call, run } = emulated({ personality: 'conexant', controlLines });
    call();
    modem.requestHold();
    run(61_000);
    expect(log.last('call-record')).toMatchObject({
      reason: 'carrier-lost',
      modemReason: 'hold timed out (67)',
    });
  });

  test('fuzz: the line answers again after any quirks and noise have stopped', () => {
    const steps = fc.array(
      fc.tuple(
        fc.constantFrom('ring', 'hangUp', 'powerCycle', 'noise', 'clear'),
        fc.uint8Array(),
        fc.nat(7000),
      ),
    );
    fc.assert(
      fc.property(fc.subarray(QUIRK_NAMES, { maxLength: 4 }), steps, (quirks, actions) => {
        const rig = emulated({ quirks, controlLines, personality: 'generic' });
        for (const [action, noise, pause] of actions) {
          if (action === 'noise') rig.modem.serial.dte?.write(Buffer.from(noise));
          else if (action === 'clear') clearCall(rig);
          else if (action !== 'ring' || rig.modem.state === 'idle') rig.modem[action]();
          rig.run(pause);
        }
        rig.modem.quirks.clear();
        rig.modem.hangUp();
        rig.run(120_000);
        rig.modem.ring();
        rig.run(30_000);
        expect([rig.line.state, rig.modem.state]).toEqual(['online', 'online']);
      }),
      { numRuns: 150 },
    );
  });
});

describe('control lines', () => {
  test.each([
    [[], 'DTR went off (20)'],
    [['no-dtr'], 'hang-up command (51)'],
  ])("with quirks %j the modem's end cause is: %s", (quirks, modemReason) => {
    const rig = emulated({ personality: 'generic', quirks });
    rig.call();
    clearCall(rig);
    rig.run(8000);
    expect(rig.log.last('call-record').modemReason).toBe(modemReason);
    expectToAnswer(rig);
  });

  test.each(['dcd-low', 'dcd-high'])('%s neither drops a call nor prevents a hang-up', (quirk) => {
    const rig = emulated({ quirks: [quirk] });
    rig.call();
    rig.run(60_000);
    expect(rig.line.state).toBe('online');
    clearCall(rig);
    rig.run(4500);
    expectToAnswer(rig);
  });

  test.each([[[]], [['dcd-first']]])(
    'DCD going off for a reported hold is not treated as a hang-up, with quirks %j',
    (quirks) => {
      const { modem, peer, call, run } = emulated({ quirks });
      call();
      modem.requestHold();
      run(30_000);
      modem.resume();
      run(30_000);
      expect([peer.reports, peer.named('CDN')]).toEqual([['8005', '0000'], []]);
    },
  );

  test.each([
    [[], 'AT\\Q3'],
    [['no-cts'], 'AT\\Q0'],
  ])('with quirks %j flow control is set by %s', (quirks, command) => {
    expect(
      emulated({ quirks })
        .commands()
        .filter((text) => text.includes('\\Q')),
    ).toEqual([command]);
  });
});

test('data from the LNS never puts the modem in command mode, even one with no guard time', () => {
  const { far, peer, commands, call, run } = emulated({ quirks: ['no-guard-time'] });
  call();
  const frames = [
    lcp(2, 1, join('\x02\x06', u32(0))),
    ip('+++'),
    ip('+++ATH0\r'),
    ip('++++++\rATD555\r'),
  ];
  for (const frame of frames) {
    peer.sendFrame(frame);
    run(3000);
  }
  expect([unhdlc(far.bytes), commands().at(-1)]).toEqual([frames, 'ATA']);
});

test("an OK in the caller's data is not accepted as confirmation of a hang-up", () => {
  const rig = emulated({ controlLines: false });
  rig.call();
  clearCall(rig);
  for (let tick = 0; tick < 300; tick++) {
    rig.modem.fromCaller(hdlc(ip('\r\nOK\r\n\r\nRING\r\n')));
    rig.run(50);
  }
  expectToAnswer(rig);
});

test('an idle line still answers after an overlong line of text and unsolicited results', () => {
  const { line, send, say, call } = scripted();
  send(Buffer.alloc(1_000_000, 'x'), 'RING\r\n');
  say('OK', 'ERROR', 'NO CARRIER', '+PMHR: 5');
  expect(line.state).toBe('idle');
  call();
  expect(line.state).toBe('online');
});

test('ATA is sent again if the modem keeps ringing', () => {
  const { modem, say, run } = scripted();
  say('RING', 'RING');
  run(6000);
  say('RING');
  expect(modem.commands.slice(-3)).toEqual(['AT+PMHT?', 'ATA', 'ATA']);
});

test('a call that the modem auto-answered is carried', () => {
  const { peer, say } = scripted();
  say('CONNECT 33600');
  expect(peer.names.at(-1)).toBe('ICCN');
});
