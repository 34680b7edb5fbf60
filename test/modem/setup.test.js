// Tests set-up and hang-up with modems that deviate from the standard.
import { describe, expect, test } from 'vitest';
import { describeProbeReport } from '../../src/cli/commands/probe.ts';
import { withoutReset } from '../../src/modem/command/init-command.ts';
import { probe } from '../../src/service/tools/probe.ts';
import { avp, ip, lcp, u16, u32 } from '../support/wire.js';
import { emulated, lineSettings, scripted, World } from '../support/world.js';

const codes = (log) => log.named('warning').map(({ code }) => code);
const states = (far) => far.events.flatMap(({ state }) => state ?? []);
const clearCall = ({ peer }) => peer.sendForCall('CDN', [avp(1, u16(3)), avp(14, u16(100))]);

function msUntil({ world, run }, condition) {
  const start = world.clock.now();
  while (!condition() && world.clock.now() - start < 60_000) run(10);
  return world.clock.now() - start;
}

function runProbe(world, open, settings) {
  const report = probe(world.clock, open, lineSettings(settings));
  world.run(30_000);
  return report;
}

test('DCD counts as usable even if a terminal server reports a second late that it is off', () => {
  const world = new World();
  const modem = world.rawModem({}, { dcd: true, cts: true });
  const open = (listener, done) =>
    modem.open(listener, (port) =>
      done({ ...port, signalsLag: true, close: (closed) => closed() }),
    );
  world.clock.after(1200, () => (modem.signals = { dcd: false, cts: true }));
  return expect(runProbe(world, open)).resolves.toMatchObject({ controlLines: { dcd: false } });
});

describe('hold support is reported according to what the modem reads back', () => {
  test.each([
    [{ 'AT+PMHT?': ['5', 'OK'] }, 'unreported', '1m', []],
    [{ 'AT+PMHT?': ['+PMHT: 3', 'OK'] }, 'unreported', '30s', ['hold-setup']],
    [{ 'AT+PMHT?': ['OK'] }, 'unconfirmed', 'unknown', ['hold-setup']],
    [{ 'AT+PMHT?': ['(0-13)', 'OK'] }, 'unconfirmed', 'unknown', ['hold-setup']],
    [{ 'AT+PMHT?': ['255', 'OK'] }, 'unconfirmed', 'unknown', ['hold-setup']],
    [{ 'AT+PMHT?': null }, 'unconfirmed', 'unknown', ['hold-setup']],
    [{ 'AT+PMH?': ['ERROR'] }, 'unconfirmed', 'unknown', ['hold-setup']],
    [{ 'AT+PMHT?': ['0', 'OK'] }, 'unsupported', 'deny', ['hold-setup']],
    [{ 'AT+PMHT?': ['ERROR'] }, 'unsupported', 'deny', ['hold-setup']],
    [{ 'AT+PMH?': ['+PMH: 1', 'OK'] }, 'unsupported', 'deny', ['hold-setup']],
  ])('with the replies %j, hold is %s and grants is %s', (replies, hold, grants, warnings) => {
    const { log, run } = scripted({ replies });
    run(100_000);
    expect([log.named('line-ready'), codes(log)]).toMatchObject([[{ hold, grants }], warnings]);
  });

  test('an init command that turns V.92 off is detected', () => {
    const { log } = emulated({ personality: 'conexant', line: { init: ['AT+MS=V34'] } });
    expect([log.last('line-ready').hold, codes(log)]).toEqual(['unsupported', ['hold-setup']]);
  });

  test('on a modem with unconfirmed hold support, --infer-hold with a duration still infers holds', () => {
    const options = { personality: 'conexant', quirks: ['bare-ok'], line: { inferHold: 3000 } };
    const { modem, peer, call, run } = emulated(options);
    call();
    modem.requestHold();
    peer.sendFrame(lcp(9, 1, u32(0)));
    run(4000);
    expect(peer.reports).toEqual(['8005']);
  });
});

describe('resets', () => {
  test.each([
    [[], 3000],
    [['numeric'], 3000],
    [['deaf-reset'], 5000],
    [['slow-reset'], 6500],
    [['slow-reset', 'numeric'], 6500],
  ])('with quirks %j the modem is set up within %i ms after a call', (quirks, limitMs) => {
    const rig = emulated({ quirks, line: { init: ['ATM0'] } });
    rig.call();
    rig.modem.hangUp();
    msUntil(rig, () => rig.line.state === 'starting');
    expect(msUntil(rig, () => rig.line.state === 'idle')).toBeLessThan(limitMs);
    rig.run(60_000);
    rig.call();
    expect([rig.modem.requestHold(), codes(rig.log), rig.log.named('line-down')]).toEqual([
      5,
      [],
      [],
    ]);
  });

  test.each([
    ['AT&F', undefined],
    ['ATZ1', undefined],
    ['AT&F+MS=V32B,0', 'AT+MS=V32B,0'],
    ['at &f1 m0 s7=90', 'ATm0 s7=90'],
    ['AT+MS=V34;&FM0&W0', 'AT+MS=V34;M0'],
    ['ATZ+MS=V34', 'AT+MS=V34'],
    ['AT&Z0=555+VTZ', 'AT&Z0=555+VTZ'],
  ])("after holdline's commands, the init line %s is sent again as %s", (line, rest) => {
    expect(withoutReset(line)).toBe(rest);
  });

  test('a speed limit in the same init line as a reset stays in effect', () => {
    const { commands } = emulated({ personality: 'conexant', line: { init: ['AT&F+MS=V32B,0'] } });
    expect(commands().findLast((command) => /\+MS=|&F|Z/.test(command))).toBe('AT+MS=V32B,0');
  });
});

describe('a long handshake', () => {
  test.each([
    [1, 1],
    [1, 2],
    [2, 2],
    [3, 5],
  ])('under S0=%i and --rings %i is not interrupted by a command', (s0, rings) => {
    for (let offset = 0; offset < 30_000; offset += 5000) {
      const line = { rings, init: [`ATS0=${s0}`] };
      const { modem, log, far, run } = emulated({
        trainingMs: 18_000,
        speed: 28_800,
        line,
        quirks: ['port-speed'],
      });
      run(offset);
      modem.ring(['NMBR=5550142']);
      run(31_000);
      expect(states(far)).toEqual(['ringing', 'training', 'online']);
      expect(log.last('connect')).toMatchObject({
        txSpeed: 28_800,
        calling: s0 > 1 ? '5550142' : null,
      });
    }
  });

  test('that fails under S0 leaves the line idle', () => {
    const quirks = ['failed-handshake'];
    const { modem, line, run } = emulated({
      quirks,
      trainingMs: 18_000,
      line: { init: ['ATS0=1'] },
    });
    modem.ring();
    run(15_000);
    expect([line.state, line.canDial]).toEqual(['answering', false]);
    run(5000);
    expect(line.state).toBe('idle');
  });

  test.each([
    ['ATS7=90', 85_000, 'online'],
    ['AT&FS7=120', 115_000, 'online'],
    ['ATS7=20', 35_000, 'idle'],
  ])('with %s, a handshake of %i ms leaves the line %s', (command, trainingMs, state) => {
    const { modem, line, run } = emulated({ trainingMs, line: { init: [command] } });
    modem.ring();
    run(trainingMs + 100);
    expect(line.state).toBe(state);
  });

  test('that continues after CONNECT is not interrupted by data', () => {
    const { modem, peer, far, run } = emulated({ quirks: ['late-protocol'] });
    modem.ring();
    run(1200);
    peer.sendFrame(ip('early'));
    run(2000);
    expect([modem.state, far.bytes.includes('early')]).toEqual(['online', true]);
  });
});

describe('hanging up', () => {
  test('a frame that was written as the carrier dropped does not make the modem ignore ATH', () => {
    const rig = emulated({ quirks: ['strict-at'], controlLines: false });
    rig.call();
    rig.peer.sendFrame(ip('x'.repeat(1000)));
    rig.run(20);
    rig.modem.hangUp();
    rig.run(10);
    expect(msUntil(rig, () => rig.line.state === 'starting')).toBeLessThan(1000);
  });

  test('a stale ERROR is not treated as the reply to ATH', () => {
    const replies = {};
    const { modem, line, call, say, run } = scripted({ replies });
    call();
    replies.ATH = ['ERROR'];
    say('NO CARRIER');
    run(10);
    delete replies.ATH;
    run(1500);
    expect([modem.commands.includes('+++'), line.state]).toEqual([false, 'idle']);
  });

  test.each([[['NO CARRIER']], [['NO CARRIER', 'OK']], [['OK', 'NO CARRIER']]])(
    'when the reply to ATH is %j, only one escape is sent',
    (reply) => {
      const rig = scripted({ replies: { ATH: reply, 'AT#UD': ['DIAG <2A4D3263 60=51>', 'OK'] } });
      rig.call();
      clearCall(rig);
      rig.run(3000);
      expect([
        rig.modem.commands.filter((command) => command === '+++').length,
        rig.log.last('call-record').modemReason,
        rig.line.state,
      ]).toEqual([1, 'hang-up command (51)', 'idle']);
    },
  );
});

describe('a plain Hayes parser', () => {
  const quirks = ['plain-parser'];

  test.each([
    ['generic', {}],
    ['conexant', {}],
    ['generic', { answer: 'dtmf' }],
    ['generic', { init: ['AT+VCID=1', 'AT&F#CID=1'] }],
  ])('that identifies as %s, with %j, goes off hook only for calls', (personality, line) => {
    const rig = emulated({ personality, quirks, line });
    rig.call();
    clearCall(rig);
    rig.run(60_000);
    expect([states(rig.far), rig.line.state]).toEqual([
      ['ringing', 'training', 'online', 'idle'],
      'idle',
    ]);
  });

  test('is left on hook by probe, even while it rings', async () => {
    const world = new World();
    const { modem, far, cable } = world.emulatedModem({ personality: 'generic', quirks });
    modem.ring();
    const report = await runProbe(world, cable.open);
    expect([states(far), report.callerId, report.voice]).toEqual([['ringing'], false, false]);
  });
});

describe('another program that reads the port', () => {
  function shared(replies) {
    const world = new World();
    const modem = world.rawModem(replies);
    const findOtherUsers = (done) => world.clock.after(0, () => done(['cat (pid 412)']));
    const open = (listener, done) =>
      modem.open(listener, (port) =>
        done({ ...port, findOtherUsers, close: (closed) => closed?.() }),
      );
    return { world, open };
  }
  const otherReaderMessage = 'another program is reading the port: cat (pid 412); stop it';

  test.each([
    [
      'every reply',
      { ATE0V1Q0: null },
      { event: 'line-down', reason: `no answer to AT commands, as ${otherReaderMessage}` },
    ],
    ['some replies', { ATX4: null }, { code: 'port-shared', message: otherReaderMessage }],
  ])('is named in an event if it consumes %s', (_, replies, event) => {
    const { world, open } = shared(replies);
    const { lac, log } = world.lac();
    lac.addLine(lineSettings(), open);
    world.run(20_000);
    expect(log.events).toContainEqual(expect.objectContaining(event));
  });

  test('is named by probe even if it consumed no replies', async () => {
    const { world, open } = shared();
    expect((await runProbe(world, open)).warnings).toEqual([otherReaderMessage]);
  });
});

test('unrecognized text from an idle modem causes one warning', () => {
  const { log, say, run } = scripted();
  for (const text of ['CDID=<NONE>', 'KLINGELN', 'KLINGELN', 'SONNERIE']) {
    say(text);
    run(10_000);
  }
  expect(log.named('warning')).toMatchObject([
    { code: 'unknown-text', message: expect.stringContaining('"KLINGELN"') },
  ]);
});

test.each([
  [[], true],
  [['no-voice'], false],
])('with quirks %j probe reports voice mode as %s', async (quirks, voice) => {
  const world = new World();
  const { far, cable } = world.emulatedModem({ personality: 'conexant', quirks });
  const report = await runProbe(world, cable.open);
  expect([report.voice, report.run, states(far)]).toEqual([
    voice,
    'holdline run /dev/modem --lns HOST --rings 2',
    [],
  ]);
});

test.each([
  ['si2493', 'reported', []],
  ['generic', 'must be inferred', []],
  ['conexant', 'must be inferred', []],
  ['multitech', 'must be inferred', []],
  ['usrobotics', 'unsupported', ['no-v92']],
])('probe identifies a %s modem, whose hold is: %s', async (personality, hold, quirks) => {
  const world = new World();
  const { far, cable } = world.emulatedModem({ personality, quirks, controlLines: false });
  const report = await runProbe(world, cable.open);
  expect(report).toMatchObject({
    driver: personality,
    hold,
    controlLines: null,
    v92: { '+PMHT': { supported: hold !== 'unsupported' } },
    run: 'holdline run /dev/modem --lns HOST --rings 2',
  });
  expect(describeProbeReport(report)).toMatch(new RegExp(`^Hold +${hold}: `, 'm'));
  expect(states(far)).toEqual([]);
});

test('probe prints the reply to each --init command', async () => {
  const world = new World();
  const { cable } = world.emulatedModem({ personality: 'generic' });
  const init = ['AT&F', 'ATI3', 'AT+ER?', 'AT+NONSENSE'];
  const report = await runProbe(world, cable.open, { init });
  const rows = describeProbeReport(report).match(/^Init .*(?:\n .*)+/gm);
  expect(rows.map((text) => text.split(/\s{2,}/).slice(1))).toEqual([
    ['AT&F', 'OK'],
    ['ATI3', 'holdline V.250 emulator', 'OK'],
    ['AT+ER?', '+ER: 1', 'OK'],
    ['AT+NONSENSE', 'ERROR'],
  ]);
});
