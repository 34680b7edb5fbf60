import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeReport } from '../../src/cli/selftest-report.ts';
import { QUIRK_NAMES } from '../../src/emulator/quirks.ts';
import { PERSONALITY_NAMES } from '../../src/emulator/personalities.ts';
import { readProtocols } from '../../src/modem/protocols.ts';
import { VERDICTS } from '../../src/selftest/verdict.ts';
import { resolveSelftest } from '../../src/settings/selftest-options.ts';
import { twoModems } from './two-modems.js';

/** The CLI needs up to 15 s more than the test itself, to start and to stop. */
const LIMIT_SECONDS = 166;
const ON_HOOK = { states: ['idle', 'idle'], answering: { onHook: true }, caller: { onHook: true } };

const replying = (replies) => ({ alterCaller: { replies } });
const rewriting = (from, to) => ({ alterCaller: { rewrite: (text) => text.replace(from, to) } });
const DENYING = { flags: { holdTimeout: 'deny' } };
const textOf = (report) => describeReport({ ...report, recordings: [] });

// prettier-ignore
const CASES = [
  ['held', 'the answering modem reports the hold', {}],
  ['held', 'the bridge infers the hold from silence', { answering: ['conexant'] }],
  ['held', 'the bridge infers the hold from DCD', { answering: ['conexant', 'dcd-hold'] }],
  ['held', 'a duration is given for --infer-hold', { answering: ['conexant', 'bare-ok'], flags: { inferHold: '5s' } }],
  ['held', 'a Conexant calls D-Modem at a V.92 rate', { answering: ['d-modem'], caller: ['conexant'], speed: 53_333 }],
  ['held', 'a MultiTech calls, with its own escape', { answering: ['d-modem'], caller: ['multitech'], speed: 53_333 }],
  ['held', 'two D-Modems call each other', { answering: ['d-modem'], caller: ['d-modem'] }],
  ['held', 'D-Modem is to stay for longer than the timeout', { answering: ['d-modem'], caller: ['d-modem'], flags: { holdFor: '50s' } }],
  ['held', 'the line runs at 300 bit/s', { speed: 300, flags: { holdFor: '5s' } }],
  ['held', 'the timeout is shorter than the stay', { flags: { holdTimeout: '10s' } }],
  ['held', 'the line never rings', { lineKind: 'silent', flags: { answer: 'always' } }],
  ['held', 'the bridge gives the dial tone', { lineKind: 'dtmf', flags: { answer: 'dtmf' } }],
  ['held', 'the bridge waits for the second ring', { flags: { rings: 2 } }],
  ['held', 'the code comes after OK, with no space', { answering: ['conexant'], ...rewriting('+PMHR: 4', 'OK\r\n\r\n+PMHR:4') }],
  ['held', 'only the answering modem gives the code', rewriting('+PMHR: 4', '')],
  ['held', 'the caller prints nothing after ATO', { alterCaller: { rewrite: (text, command) => (command === 'ATO' ? text.replace(/CONNECT.*/, '') : text) } }],
  ['held', 'the caller refuses +PMHT, and can only ask', replying({ 'AT+PMHT=0': ['ERROR'] })],
  ['held', 'the caller fails if it is written to before PROTOCOL', { caller: ['si2493', 'late-protocol'] }],
  ['held', 'both modems ignore input after a result', { answering: ['si2493', 'deaf-after-result'], caller: ['si2493', 'deaf-after-result'] }],
  ['refused', 'the caller says MHnack', { answering: ['conexant'], ...DENYING }],
  ['refused', 'the caller says +PMHR: 14', { answering: ['conexant'], ...replying({ 'AT+PMHR': ['+PMHR: 14', 'OK'] }) }],
  ['refused', 'the answering modem reports its refusal', { caller: ['generic'], trainingMs: 100, ...DENYING }],
  ['refused', "D-Modem's query shows the refusal", { answering: ['d-modem'], caller: ['d-modem'], ...DENYING }],
  ['retrained-after-request', '+PMHR: 0 is followed by a retrain', { answering: ['conexant'], caller: ['generic'], ...DENYING }],
  ['retrained-after-request', 'no data passes after +PMHR: 0', { answering: ['conexant'], caller: ['generic'], trainingMs: 40_000, alterCaller: { replies: { ATO: ['CONNECT'] } }, ...DENYING }],
  ['not-asked', 'the caller says +PMHR: 0, and refuses ATO', { answering: ['conexant'], caller: ['conexant'], ...replying({ ATO: ['ERROR'] }) }],
  ['no-answer-to-request', "the caller's code is its own setting", { answering: ['conexant'], flags: { callerInit: ['AT+PMHT=4'] }, ...replying({ 'AT+PMHR': ['+PMHR: 4', 'OK'] }) }],
  ['calling-modem', 'the caller refuses +PMHT, and gives a code that the other modem does not have', { answering: ['conexant'], ...replying({ 'AT+PMHT=0': ['ERROR'], 'AT+PMHR': ['+PMHR: 5', 'OK'] }) }],
  ['time-limit', 'the stay and the training are too long', { trainingMs: 45_000, flags: { holdFor: '1m', holdTimeout: '2m' } }],
  ['not-asked', 'two Conexants connect at V.34', { answering: ['conexant'], caller: ['conexant'] }],
  ['no-answer-to-request', 'the caller says OK and only waits', { answering: ['conexant'], ...replying({ 'AT+PMHR': ['OK'] }) }],
  ['no-escape', 'the caller ignores +++', { flags: { callerInit: ['ATS2=128'] } }],
  ['not-seen-by-lns', 'inference is off', { answering: ['conexant'], flags: { inferHold: 'off' } }],
  ['answering-modem', 'the answering modem has no V.92', { answering: ['generic', 'no-v92'] }],
  ['answering-modem', 'the answering modem forgets +PMHT', { answering: ['generic', 'forgets-hold'] }],
  ['calling-modem', 'the caller has no V.92', { caller: ['generic', 'no-v92'] }],
  ['calling-modem', 'the caller refuses only +PMHR', replying({ 'AT+PMHR': ['ERROR'] })],
  ['calling-modem', 'the caller has a plain Hayes parser', { caller: ['generic', 'plain-parser'] }],
  ['call-lost', 'the modems fail to train again', { answering: ['si2493', 'failed-resume'] }],
  ['data-lost', 'the caller does not know ATO', { flags: { holdTimeout: 'unlimited' }, ...replying({ ATO: ['ERROR'] }) }],
  ['busy', 'the number is busy', { caller: ['si2493', 'busy'] }],
  ['no-dial-tone', 'the line has no dial tone', { lineKind: 'silent' }],
  ['no-answer', 'the caller says NO ANSWER', replying({ ATDT5550100: ['NO ANSWER'] })],
  ['no-answer', 'the caller never gives a result', replying({ ATDT5550100: [''] })],
  ['no-carrier', 'the handshake fails', { answering: ['si2493', 'failed-handshake'] }],
  ['no-carrier', 'the handshake never ends', { answering: ['si2493', 'endless-handshake'], caller: ['si2493', 'endless-handshake'] }],
  ['dial-refused', 'the caller refuses to dial', replying({ ATDT5550100: ['ERROR'] })],
  ['other-modem', 'another modem answers', replying({ ATDT5550100: ['CONNECT 33600'] })],
  ['no-data', 'the caller removes XON from the data', rewriting(/\x11/g, '')], // eslint-disable-line no-control-regex
].map(([cause, condition, options]) => ({ cause, condition, options }));

describe.each([
  ['with control lines', true],
  ['without control lines', false],
])('%s', (_, controlLines) => {
  test.each(CASES)('the cause is $cause when $condition', ({ cause, options }) => {
    const rig = twoModems({ controlLines, ...options });
    const report = rig.finish();
    expect(report).toMatchObject({ cause, verdict: VERDICTS[cause], ...ON_HOOK });
    expect(report.tookSeconds).toBeLessThan(LIMIT_SECONDS);
    expect(report.advice).not.toEqual([]);
    expect(textOf(report)).not.toMatch(/undefined|null|NaN/);
    expect(rig.callerCommands().filter((text) => /^ATD/.test(text)).length).toBeLessThan(2);
  });

  test('an interruption at any moment leaves both modems on hook', () => {
    for (let atMs = 0; atMs < 56_000; atMs += 1050) {
      const rig = twoModems({ controlLines, answering: ['conexant'] });
      rig.world.run(atMs);
      rig.selftest.stop();
      const { tookSeconds, verdict, ...report } = rig.finish();
      expect({ atMs, ...report }).toMatchObject({ atMs, ...ON_HOOK });
      expect(tookSeconds - atMs / 1000).toBeLessThan(15);
      if (atMs < 45_000) expect(verdict).toBe('unproven');
    }
  });
});

test('each verdict has a case above, and so has each cause but two that are tested below', () => {
  const tested = [...CASES.map(({ cause }) => cause), 'interrupted', 'modem-unusable'];
  expect(new Set(tested)).toEqual(new Set(Object.keys(VERDICTS)));
});

test('the report of a reported hold has the text, DCD and MDMST bytes', () => {
  const report = twoModems().finish();
  expect(report).toMatchObject({
    call: { txSpeed: 33_600, rxSpeed: 33_600, modulation: 'V.34', errorCorrection: 'LAPM' },
    dataBefore: { passed: true, bytes: 2048, resent: 0 },
    dataAfter: { passed: true, bytes: 2048, resent: 0 },
    answering: {
      driver: 'si2493',
      said: [{ text: '+PMHR: 4' }, { text: 'CONNECT 33600' }],
      dcd: 'works',
      dcdChanges: [{ on: false }, { on: true }],
    },
    caller: { said: [{ text: '+PMHR: 4' }, { text: 'OK' }, { text: 'CONNECT 33600' }] },
    hold: { grantedCode: 4, detection: 'reported', lnsSawHold: true, lnsSawResume: true },
  });
  // RFC 3573 sections 3.1 and 4.2: message type 17, and AVP 54 with the H bit and the code.
  expect(report.hold.mdmst.map(({ bytes }) => bytes)).toEqual([
    '0008 0000 0000 0011 0008 0000 0036 8004',
    '0008 0000 0000 0011 0008 0000 0036 0000',
  ]);
  expect(report.hold.detectedAfterSeconds).toBeLessThan(1);
  expect(textOf(report)).toMatch(/Answerer DCD +off \(0\.\d+ s\), on \(33\.\d+ s\)/);
});

test('a caller that only escapes and waits gives an inferred hold, which is no proof', () => {
  const report = twoModems({
    answering: ['conexant'],
    ...replying({ 'AT+PMHR': ['OK'] }),
  }).finish();
  expect(report).toMatchObject({
    verdict: 'unproven',
    hold: { grantedCode: null, detection: 'inferred', lnsSawHold: true, lnsSawResume: true },
    dataAfter: { passed: true },
  });
});

test('text that holdline does not understand is in the report', () => {
  const rewrite = (text) => text.replace('+PMHR: 4', 'MODEM ON HOLD');
  const report = twoModems({ alterAnswering: { rewrite } }).finish();
  expect(report.answering.said[0].text).toBe('MODEM ON HOLD');
});

test('a granted timeout that the LNS was not told leads to advice', () => {
  const report = twoModems({
    answering: ['conexant'],
    ...rewriting('+PMHR: 4', '+PMHR: 6'),
  }).finish();
  expect([report.verdict, report.advice.join()]).toEqual([
    'holds',
    expect.stringMatching(/the LNS was told 40s.*--hold-timeout 2m/),
  ]);
});

test('the caller is set to deny holds, dials once, and never flashes the hook', () => {
  const rig = twoModems({
    flags: { number: '9, (555) 0100', callerInit: ['ATM0'], init: ['ATL1'] },
  });
  rig.finish();
  expect(rig.callerCommands().filter((text) => /^AT(?:D|\+PMH[^?]*$|[LMO])|!/.test(text))).toEqual([
    'AT+PMH=0',
    'AT+PMHT=0',
    'ATM0',
    'ATDT9,5550100',
    'AT+PMHR',
    'ATO',
  ]);
});

test('with --answer always the caller dials blind, and the line stays on hook afterwards', () => {
  const rig = twoModems({ lineKind: 'silent', flags: { answer: 'always' } });
  rig.finish();
  rig.world.run(60_000);
  expect(
    rig
      .callerCommands()
      .filter((text) => /^AT[DX]/.test(text))
      .slice(-2),
  ).toEqual(['ATX3', 'ATD']);
  expect(rig.modems.answering.state).toBe('idle');
});

test.each(['answering', 'caller'])(
  'a mute %s modem gives no-call, and nothing is dialled',
  (role) => {
    const rig = twoModems({ [role]: ['generic', 'mute'] });
    const report = rig.finish();
    expect(report).toMatchObject({
      cause: 'modem-unusable',
      [role]: { identity: null, onHook: false },
    });
    expect(report.reason).toContain(`${report[role].device}: no answer to AT commands`);
    expect(rig.callerCommands().filter((text) => /^ATD/.test(text))).toEqual([]);
  },
);

test.each(['answering', 'caller'])(
  'unplugging the %s modem in the hold gives no-return',
  (role) => {
    const rig = twoModems({ controlLines: false });
    rig.runUntil(() => rig.modems.caller.state === 'held');
    rig.world.run(5000);
    rig.cables[role].unplug();
    const report = rig.finish();
    expect(report).toMatchObject({ verdict: 'no-return', states: ['idle', 'idle'] });
    expect(report[role].onHook).toBe(false);
  },
);

test('a modem that is unplugged before the request is named as the cause', () => {
  const rig = twoModems();
  rig.runUntil(() => rig.progress.some(({ text }) => text.includes('escaping')));
  rig.cables.caller.unplug();
  expect(rig.finish()).toMatchObject({
    cause: 'modem-unusable',
    reason: '/dev/second: the modem is unplugged',
  });
});

test('fuzz: any two modems with any quirks get a verdict in time, and holds only after a grant', () => {
  const quirks = QUIRK_NAMES.filter((quirk) => !['data-mode', 'voice-mode'].includes(quirk));
  const modem = fc
    .tuple(fc.constantFrom(...PERSONALITY_NAMES), fc.subarray(quirks, { maxLength: 3 }))
    .map((parts) => parts.flat());
  const speed = fc.constantFrom(2400, 33_600, 53_333);
  const options = fc.record({ answering: modem, caller: modem, speed, controlLines: fc.boolean() });
  fc.assert(
    fc.property(options, (chosen) => {
      const rig = twoModems(chosen);
      let wasHeld = false;
      rig.runUntil(
        () => (wasHeld = rig.modems.answering.state === 'held') || rig.world.clock.now() > 60_000,
      );
      const report = rig.finish();
      expect(report.tookSeconds).toBeLessThan(LIMIT_SECONDS);
      expect(report.states).toEqual(['idle', 'idle']);
      if (!wasHeld) expect(['holds', 'no-return']).not.toContain(report.verdict);
    }),
    { numRuns: 60 },
  );
});

test.each([
  [{ caller: undefined }, 'add --caller DEVICE'],
  [{ caller: '/dev/first' }, 'the test needs two modems'],
  [{ caller: '/dev/ttyACM*' }, 'name one device'],
  [{ number: undefined }, 'add --number NUMBER'],
  [{ number: undefined, answer: 'dtmf' }, 'add --number NUMBER'],
  ...['555!0100', '555;H1', 'L', '555\rATD911', ',', '+15550100'].map((number) => [
    { number },
    'cannot be dialled',
  ]),
  [{ callerInit: ['AT+PMHF'] }, 'would flash the hook'],
  [{ init: ['at+pmhf'] }, 'would flash the hook'],
  [{ callerInit: ['ATD555'] }, 'off hook'],
  [{ holdFor: '2m' }, 'must be from'],
])('the flags %j are refused with "%s"', (flags, message) => {
  const resolve = () =>
    resolveSelftest('/dev/first', { caller: '/dev/second', number: '1', ...flags });
  expect(resolve).toThrow(message);
});

// The forms are from the makers' manuals and from V.250.
test.each([
  [['CONNECT 45333/ARQ/V92/LAPM/V44'], ['V.92', 'LAPM', 'V.44']],
  [['CONNECT 33600 V42bis'], [null, 'LAPM', 'V.42bis']],
  [['CONNECT 31200 NoEC'], [null, 'none', null]],
  [
    ['+MCR: V32B', '+ER: ALT', '+DR: NONE', 'CONNECT'],
    ['V.32bis', 'MNP', 'none'],
  ],
  [
    ['CARRIER 28800', 'PROTOCOL: LAP-M', 'COMPRESSION: V.42 bis'],
    [null, 'LAPM', 'V.42bis'],
  ],
  [['CONNECT 115200'], [null, null, null]],
])('%j names the protocols %j', (lines, expected) => {
  expect(Object.values(readProtocols(lines))).toEqual(expected);
});
