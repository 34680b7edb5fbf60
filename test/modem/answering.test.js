// Tests answering on lines that never ring: --answer always, --answer dtmf and `answer` commands.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { QUIRK_NAMES } from '../../src/emulator/quirks.ts';
import { dialTone, silence } from '../../src/modem/answering/tone.ts';
import { usableFormats } from '../../src/modem/command/voice.ts';
import { avp, u16 } from '../support/wire.js';
import { emulated, scripted } from '../support/world.js';

const MODES = [
  ['always', 'listening'],
  ['dtmf', 'voice'],
];
const NULL_HANDLER = { onConnected() {}, onFrameFromCaller() {}, onHoldChanged() {}, onEnded() {} };

function waiting(answer, { line, ...options } = {}) {
  const lineKind = answer === 'dtmf' ? 'dtmf' : 'silent';
  const rig = emulated({
    personality: 'conexant',
    lineKind,
    line: { answer, ...line },
    ...options,
  });
  const dial = (number = '5550100', gapMs = 150) => {
    if (answer === 'dtmf') expect(rig.modem.voice.isPlayingDialTone).toBe(true);
    for (const digit of answer === 'dtmf' ? number : '') {
      rig.modem.voice.pressKey(digit);
      rig.run(gapMs);
    }
    rig.modem.callWithoutRing();
    rig.run(7000);
  };
  const eventsSince = (count) => rig.log.events.slice(count).filter(({ line }) => line !== null);
  return { ...rig, dial, eventsSince };
}

describe.each(MODES)('--answer %s', (answer, offHook) => {
  test.each([true, false])(
    'answers consecutive calls and grants holds (control lines: %s)',
    (controlLines) => {
      const { modem, peer, log, line, dial, run } = waiting(answer, { controlLines });
      for (const pause of [0, 70_000]) {
        run(pause);
        expect([line.state, modem.state, line.call]).toEqual(['waiting', offHook, undefined]);
        dial();
        expect([line.state, modem.requestHold()]).toEqual(['online', 5]);
        modem.hangUp();
        run(3000);
      }
      expect([peer.named('ICRQ').length, log.named('answer').length]).toEqual([2, 2]);
      expect(log.named('call-record')).toMatchObject([{ txSpeed: 33_600 }, { txSpeed: 33_600 }]);
    },
  );

  test.each([[[]], [['endless-handshake']]])(
    'waits off hook without emitting events, with quirks %j',
    (quirks) => {
      const lineKind = quirks.length > 0 ? 'ring' : 'silent';
      const { modem, log, eventsSince, run } = waiting(answer, { quirks, lineKind });
      const before = log.events.length;
      let offHookSeconds = 0;
      for (let second = 0; second < 700; second++) {
        run(1000);
        if (modem.state !== 'idle') offHookSeconds++;
      }
      expect(eventsSince(before)).toEqual([]);
      expect(offHookSeconds).toBeGreaterThan(665);
    },
  );

  test('goes on hook while the line is drained', () => {
    const { setDraining, line, modem, log, eventsSince, run } = waiting(answer);
    const before = log.events.length;
    setDraining(true);
    run(4000);
    expect([line.state, modem.state]).toEqual(['idle', 'idle']);
    run(100_000);
    expect(modem.state).toBe('idle');
    setDraining(false);
    run(1000);
    expect([modem.state, eventsSince(before)]).toEqual([offHook, []]);
  });

  test('goes on hook while its LNS is down', () => {
    const { world, modem, run } = waiting(answer);
    world.route = () => [];
    run(200_000);
    expect(modem.state).toBe('idle');
  });

  test('goes on hook when the line is stopped, and emits no call record', () => {
    const { line, modem, log, run } = waiting(answer, { controlLines: false });
    line.stop();
    run(1000);
    expect([line.state, modem.state, log.named('call-record')]).toEqual(['offline', 'idle', []]);
  });

  test('stops waiting to place an outgoing call', () => {
    const { line, modem, commands, run } = waiting(answer);
    line.dial('5550142', NULL_HANDLER);
    run(5500);
    expect([line.state, commands().at(-1), modem.requestHold()]).toEqual([
      'online',
      'ATDT5550142',
      5,
    ]);
  });

  test('waits again after a hang-up at any point in placing an outgoing call', () => {
    for (let ms = 0; ms < 4000; ms += 130) {
      const { line, modem, run } = waiting(answer, { controlLines: false });
      line.dial('5550142', NULL_HANDLER);
      run(ms);
      line.hangUp({ reason: 'operator' });
      run(8000);
      expect([line.state, modem.state]).toEqual(['waiting', offHook]);
    }
  });

  test('waits again after the modem was switched off and on', () => {
    const { line, modem, dial, run } = waiting(answer);
    modem.powerCycle();
    run(68_000);
    dial();
    expect([line.state, modem.requestHold()]).toEqual(['online', 5]);
  });

  test('fuzz: answers a call after any quirks, noise and operator commands', () => {
    const ACTIONS = {
      noise: ({ modem }, bytes) => modem.serial.dte?.write(Buffer.from(bytes)),
      key: ({ modem }) => modem.voice.pressKey('5'),
      callWithoutRing: ({ modem }) => modem.callWithoutRing(),
      leave: ({ modem }) => modem.hangUp(),
      reset: ({ modem }) => modem.powerCycle(),
      dial: ({ line }) => line.canDial && line.dial('42', NULL_HANDLER),
      answer: ({ line }) => line.answerNow(),
      hangUp: ({ line }) => line.hangUp({ reason: 'operator' }),
    };
    const steps = fc.array(
      fc.tuple(fc.constantFrom(...Object.keys(ACTIONS)), fc.uint8Array(), fc.nat(4000)),
    );
    // Leave out the two quirks that are detected only when the port is opened.
    const faults = QUIRK_NAMES.filter((name) => name !== 'no-voice' && name !== 'plain-parser');
    fc.assert(
      fc.property(
        fc.subarray(faults, { maxLength: 3 }),
        steps,
        fc.boolean(),
        (quirks, actions, controlLines) => {
          const rig = waiting(answer, { quirks, controlLines });
          for (const [action, noise, pause] of actions) {
            ACTIONS[action](rig, noise);
            rig.run(pause);
          }
          rig.modem.quirks.clear();
          ACTIONS.leave(rig);
          ACTIONS.hangUp(rig);
          rig.run(90_000);
          rig.dial();
          expect([rig.line.state, rig.modem.state]).toEqual(['online', 'online']);
        },
      ),
      { numRuns: 20 },
    );
  });

  test("accepts an operator's command to answer now", () => {
    const { line, modem, run } = waiting(answer);
    expect(line.answerNow()).toBeUndefined();
    modem.callWithoutRing();
    run(5500);
    expect([line.state, line.answerNow()]).toEqual(['online', 'the line is online']);
  });
});

test("a line that waits for rings accepts an operator's command to answer now", () => {
  const { line, modem, peer, run } = emulated({ lineKind: 'silent' });
  modem.callWithoutRing();
  expect(line.answerNow()).toBeUndefined();
  run(2000);
  expect(peer.names.at(-1)).toBe('ICCN');
});

test('--answer always also answers a call that rings', () => {
  const { modem, line, run } = waiting('always', { lineKind: 'ring' });
  while (modem.state !== 'idle') run(10);
  modem.ring();
  run(1500);
  expect(line.state).toBe('online');
});

test('if the modem refuses ATA, it is retried only every 5 s, with one warning', () => {
  const { modem, log, run } = scripted({ line: { answer: 'always' } });
  for (let answered = 0, ms = 0; ms < 60_000; ms += 100) {
    const sent = modem.commands.filter((command) => command === 'ATA').length;
    if (sent > answered) modem.say('NO DIALTONE');
    answered = sent;
    run(100);
  }
  expect(modem.commands.filter((command) => command === 'ATA')).toHaveLength(12);
  expect(log.named('warning')).toMatchObject([{ code: 'answer-refused' }]);
});

describe('the dial tone', () => {
  test.each([
    ['conexant', [], '5550100', 150],
    ['usrobotics', [], '*70#1100', 150],
    ['multitech', ['repeated-digits'], '5550100', 150],
    ['generic', [], '911', 2200],
    ['conexant', ['false-format'], '5550100', 150],
  ])(
    'on a %s modem with quirks %j, dialling %s sets the Called Number',
    (personality, quirks, number, gapMs) => {
      const { peer, dial } = waiting('dtmf', { personality, quirks });
      dial(number, gapMs);
      expect(peer.named('ICRQ')[0].get(21).toString()).toBe(number);
    },
  );

  test.each(['*70', '70#', '1170', '*67*70', '#43#', '9', '*709'])(
    'after the prefix %s and a pause of 4 s, it is played again and the line waits for the number',
    (prefix) => {
      const { modem, peer, run, dial } = waiting('dtmf');
      for (const digit of prefix) (modem.voice.pressKey(digit), run(150));
      run(4000);
      dial('5550100');
      expect(peer.named('ICRQ')[0].get(21).toString()).toBe(`${prefix}5550100`);
    },
  );

  test('a prefix that no number follows is answered after 10 s', () => {
    const { modem, log, run } = waiting('dtmf');
    modem.voice.pressKey('9');
    run(9900);
    expect(log.named('answer')).toEqual([]);
    run(200);
    expect(log.named('answer')).toHaveLength(1);
  });

  test('stops at the first digit, and is written no faster than it plays', () => {
    const { modem, run } = waiting('dtmf');
    let bytes = 0;
    const play = modem.voice.play.bind(modem.voice);
    modem.voice.play = (audio) => ((bytes += audio.length), play(audio));
    run(10_000);
    expect(bytes).toBe(80_000);
    modem.voice.pressKey('5');
    run(1000);
    expect([modem.state, modem.voice.isPlayingDialTone]).toEqual(['voice', false]);
  });

  test('restarts after a caller dials a number that no LNS serves', () => {
    const { lac, modem, peer, dial } = waiting('dtmf');
    lac.reconfigure({ lns: lac.settings.lns.map((lns) => ({ ...lns, called: ['555*'] })) });
    dial('4440100');
    expect([modem.voice.isPlayingDialTone, peer.named('ICRQ')]).toEqual([true, []]);
  });

  test('restarts when the LNS clears the call', () => {
    const { modem, peer, dial, run } = waiting('dtmf');
    dial();
    peer.sendForCall('CDN', [avp(1, u16(3))]);
    run(5500);
    expect(modem.voice.isPlayingDialTone).toBe(true);
  });

  test('on a modem without voice mode, the line warns and answers rings instead', () => {
    const { log, line, call } = waiting('dtmf', { quirks: ['no-voice'] });
    call();
    expect([log.named('warning'), line.state]).toMatchObject([[{ code: 'no-voice' }], 'online']);
  });

  test('if the modem refuses every format, the warning names the formats and not the telephone line', () => {
    const { log, commands } = waiting('dtmf', { quirks: ['no-format'] });
    expect(commands()).toEqual(expect.arrayContaining(['AT+VSM=1,8000', 'AT+VSM=0,8000']));
    const [{ message }] = log.named('warning');
    expect(message).toMatch(/each voice format that it lists \(1, 0\).*--answer always/);
    expect(message).not.toContain('telephone line');
  });

  test('causes a warning if the port is too slow for it', () => {
    const { log } = waiting('dtmf', { line: { baud: 57_600 } });
    expect(log.named('warning')).toMatchObject([{ code: 'slow-port' }]);
  });

  test('is stopped at start-up if a crashed process left it playing', () => {
    const { far, log, line, call } = emulated({ quirks: ['voice-mode'], controlLines: false });
    call();
    expect([
      far.events.find(({ state }) => state).state,
      log.named('line-down'),
      line.state,
    ]).toEqual(['voice', [], 'online']);
  });

  // The first two lists are from NCID's manual and from vgetty's MultiTech driver.
  test.each([
    [['0,"SIGNED PCM",8,0,8000,0,0', '1,"UNSIGNED PCM",8,0,8000,0,0'], 1, 'unsigned'],
    [
      ['128,"8-BIT LINEAR",(7200,8000,11025)', '129,"16-BIT LINEAR",(7200,8000,11025)'],
      128,
      'unsigned',
    ],
    [['+VSM: 1,"UNSIGNED PCM",16,0,8000', '+VSM: 2,"SIGNED PCM",8,0,(7200-11025)'], 2, 'signed'],
    [
      ['129,"16-BIT LINEAR",(8000)', '130,"8-BIT ALAW",(8000)', '131,"8-BIT ULAW",(8000)'],
      131,
      'mu-law',
    ],
    [['1,"UNSIGNED PCM",8,0,(7200,11025)', '5,"G711A",8,0,(8000),(0),(0)'], 5, 'a-law'],
    [['129,"IMA ADPCM",4,0,8000,0,0', '133,"14 bit PCM",14,0,8000,0,0'], undefined, undefined],
  ])('from the formats %j, format %s is chosen', (lines, id, coding) => {
    expect(usableFormats(lines)[0]).toEqual(id && { id, coding });
  });

  // These decoders are written from G.711, and scale their output to the range -1 to 1.
  const fromMuLaw = (byte) =>
    (byte & 0x80 ? 1 : -1) * ((((2 * (~byte & 15) + 33) << ((~byte >> 4) & 7)) - 33) / 8159);
  const fromALaw = (byte) => {
    const [segment, step] = [((byte ^ 0x55) >> 4) & 7, (byte ^ 0x55) & 15];
    return (
      ((byte & 0x80 ? 1 : -1) * (segment ? (2 * step + 33) << (segment - 1) : 2 * step + 1)) / 4096
    );
  };

  test.each([
    ['unsigned', (byte) => (byte - 128) / 127],
    ['signed', (byte) => ((byte ^ 0x80) - 128) / 127],
    ['mu-law', fromMuLaw],
    ['a-law', fromALaw],
  ])('encoded as %s is 350 Hz plus 440 Hz, and contains no DLE', (coding, decode) => {
    const tone = dialTone({ coding });
    const sine = (hertz, index) => 0.16 * Math.sin((2 * Math.PI * hertz * index) / 8000);
    const errors = [...tone, ...tone].map(
      (byte, index) => decode(byte) - sine(350, index) - sine(440, index),
    );
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(0.02);
    expect([tone.length, tone.includes(0x10)]).toEqual([800, false]);
    expect(Math.max(...[...silence({ coding })].map(decode).map(Math.abs))).toBeLessThan(0.001);
  });
});
