// Tests the figures in a call record. No report here is from a physical modem of ours: each sample
// says which manual or public log has its layout.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UNKNOWN_QUALITY } from '../../src/core/call-quality.ts';
import { parseDiagnostics } from '../../src/modem/diagnostics/query.ts';
import { unimodemQuery } from '../../src/modem/diagnostics/unimodem.ts';
import { statusTable } from '../../src/observe/status-table.ts';
import { DRIVERS } from '../../src/settings/drivers.ts';
import { scratch } from '../support/files.js';
import { pppCall } from '../support/ppp-call.js';
import { emulated, lineSettings, REAL_COMMAND_GAP, scripted, World } from '../support/world.js';
import { recordedLine, replayEvents } from '../transcript/recorded-line.js';

const driver = (name) => DRIVERS.find((each) => each.name === name);
const reply = (text) => [...text.trim().split(/\n */), 'OK'];
const known = (record) =>
  Object.fromEntries(
    [...Object.keys(UNKNOWN_QUALITY), 'modemReason'].flatMap((name) =>
      record[name] === null ? [] : [[name, record[name]]],
    ),
  );

/** Returns the fields of the record that are not null, after a call on a scripted modem. */
function figuresOf(name, replies, connect = ['CONNECT 33600']) {
  const { call, say, run, log } = scripted({ line: { driver: driver(name) }, replies });
  call(...connect);
  say('NO CARRIER');
  run(5000);
  expect(log.named('call-record')).toHaveLength(1);
  return known(log.last('call-record'));
}

// The keys are those of USR's 56K Softmodem Command Reference. The values are made up.
const UNIMODEM = reply(`
  DIAG <2A4D3263 0=10 1=7>
  DIAG <2A4D3263 4="E0C1">
  DIAG <2A4D3263 10=16 11=D 12=3A 17=00C>
  DIAG <2A4D3263 20=0C 26=8340 27=8340>
  DIAG <2A4D3263 30=1 31=4 32=02>
  DIAG <2A4D3263 33=0A 34=12C0 35=6720 40=1 44=80>
  DIAG <2A4D3263 60=3F>`);

// From the Westermo TD-33 manual, page 18, with other counts of retrains.
const CONEXANT = reply(`
  TERMINATION REASON.......... LOCAL REQUEST
  LAST TX rate................ 26 400 BIT/S
  HIGHEST TX rate............. 28 800 BIT/S
  LAST RX rate................ 46667 BPS
  HIGHEST RX rate............. 46 667 BIT/S
  PROTOCOL.................... LAPM
  Line QUALITY................ 033
  Rx LEVEL.................... 015
  Local Rtrn Count............ 01
  Remote Rtrn Count........... 02`);

describe('the reports after a call', () => {
  test('AT#UD', () => {
    expect(figuresOf('generic', { 'AT#UD': UNIMODEM })).toEqual({
      modulation: 'V.34',
      errorCorrection: 'LAPM',
      compression: 'MNP5',
      finalTxSpeed: 4800,
      finalRxSpeed: 26_400,
      retrains: 12,
      renegotiations: 4,
      carrierLosses: 1,
      rxLevelDbm: -22,
      txLevelDbm: -13,
      noiseLevelDbm: -58,
      roundTripMs: 12,
      modemReason: 'retrain failed (3F)',
    });
  });

  test('AT&V1 of a Conexant, which supplies only what AT#UD has not', () => {
    const fromV1 = {
      errorCorrection: 'LAPM',
      finalTxSpeed: 26_400,
      finalRxSpeed: 46_667,
      rxLevelDbm: -15,
      retrains: 3,
    };
    expect(figuresOf('conexant', { 'AT#UD': ['ERROR'], 'AT&V1': CONEXANT })).toEqual({
      ...fromV1,
      modemReason: 'LOCAL REQUEST',
    });
    const some = reply('DIAG <2A4D3263 10=D7 34=12C0 60=67>');
    expect(figuresOf('conexant', { 'AT#UD': some, 'AT&V1': CONEXANT })).toEqual({
      ...fromV1,
      finalTxSpeed: 4800,
      modemReason: 'hold timed out (67)',
    });
  });

  // From a Sportster owner's page, paracas.nl/unsupported/ati6ati11, with other counts of retrains.
  test('ATI6 and ATI11 of a USRobotics', () => {
    const ATI6 = reply(`
      USRobotics Sportster 33600 Fax Link Diagnostics...
      Chars sent                14760      Chars Received            34270
      Retrains Requested            1      Retrains Granted              3
      Data Compression       NONE
      Protocol               LAPM
      Speed                  28800/26400
      Last Call              00:03:21
      Disconnect Reason is DISC Received`);
    const ATI11 = reply(`
      Modulation                  V.34
      Carrier Freq     (Hz)       1959/1959
      Recv/Xmit Level  (-dB)      23/16
      SNR              (dB)       30
      Roundtrip Delay  (msec)     3`);
    const unidentified = reply('DIAG <2A4D3263 60=00>');
    expect(figuresOf('usrobotics', { 'AT#UD': unidentified, ATI6, ATI11 })).toEqual({
      modulation: 'V.34',
      errorCorrection: 'LAPM',
      compression: 'none',
      finalRxSpeed: 28_800,
      finalTxSpeed: 26_400,
      retrains: 4,
      rxLevelDbm: -23,
      txLevelDbm: -16,
      snrDb: 30,
      roundTripMs: 3,
      modemReason: 'DISC Received',
    });
  });

  // The layout is from AN93 revision 0.9, page 32, which has no values.
  test('ATI7 and ATI8 of an Si2493', () => {
    const ATI7 = reply('RX 31200,TX 4800\nPROTOCOL: V42bis\nRETRN/RR 2\nDISC REASON 801c');
    const ATI8 = reply('RX LEVEL -21\nTX LEVEL -12\nEFFECTIVE S/N 36\nRESIDUAL ECHO -40');
    expect(figuresOf('si2493', { 'AT#UD': ['ERROR'], ATI7, ATI8 })).toEqual({
      errorCorrection: 'LAPM',
      compression: 'V.42bis',
      finalRxSpeed: 31_200,
      finalTxSpeed: 4800,
      retrains: 2,
      rxLevelDbm: -21,
      txLevelDbm: -12,
      snrDb: 36,
      modemReason: 'disconnect code (801C)',
    });
  });

  test.each([
    ['generic', 'AT#UD', 'DIAG <2A4D3263 10=D7 11=FF 12=FF 17=FFF 20=0 34=0 35=FFFFFFFF 32=ZZ>'],
    ['generic', 'AT#UD', 'DIAG <2A4D3263 32=0 33=0 60=1>'],
    ['generic', 'AT#UD', 'DIAG <2A4D3263 31=FFFF 32=FF 33=0>'],
    ['generic', 'AT#UD', 'DIAG <00000000 34=8340 60=51>'],
    [
      'conexant',
      'AT&V1',
      'TERMINATION REASON.......... NONE\nLAST TX rate...... N/A\nRx LEVEL.. 215',
    ],
    ['conexant', 'AT&V1', 'Local Rtrn Count.... 0A\nRemote Rtrn Count.... 01'],
    ['usrobotics', 'ATI6', 'Speed    0/0\nRetrains Requested  N/A   Retrains Granted  1'],
    ['usrobotics', 'ATI11', 'SNR ( dB ) 6482.1'],
  ])('a %s modem that answers %s with %j has given no figure', (name, command, text) => {
    expect(figuresOf(name, { [command]: reply(text) })).toEqual({});
  });

  test('a failed handshake has a cause, and no figures', () => {
    const { say, run, log } = scripted({ replies: { 'AT#UD': UNIMODEM } });
    say('RING');
    say('NO CARRIER');
    run(5000);
    expect(known(log.last('call-record'))).toEqual({ modemReason: 'retrain failed (3F)' });
  });

  // The codes of table A-12 in the Telenetics 56 manual, which is from V.58.
  test('each cause in the manual has words', () => {
    const codes =
      '0 3 4 19 1F 20 29 2A 2B 2C 2D 2E 2F 31 33 34 3C 3D 3E 3F 40 41 42 46 50 51 52 5A 5B 5C 5D 5E 5F 60 64';
    const describeCode = (code) =>
      parseDiagnostics([`DIAG <2A4D3263 60=${code}>`], unimodemQuery()).modemReason;
    expect(codes.split(' ').filter((code) => /unknown/.test(describeCode(code)))).toEqual([]);
    expect(describeCode('99')).toBe('unknown cause (99)');
  });

  test('fuzz: a damaged report gives only finite numbers, text and nulls', () => {
    const queries = [unimodemQuery(), ...DRIVERS.flatMap(({ diagnostics = [] }) => diagnostics)];
    const damaged = fc
      .tuple(fc.constantFrom(...UNIMODEM, ...CONEXANT), fc.nat(40), fc.string())
      .map(([line, at, text]) => line.slice(0, at) + text + line.slice(at));
    const isValid = (value) =>
      value === null || typeof value === 'string' || Number.isFinite(value);
    fc.assert(
      fc.property(fc.array(damaged), fc.constantFrom(...queries), (lines, query) =>
        Object.values(parseDiagnostics(lines, query)).every(isValid),
      ),
    );
  });
});

describe('the time for the reports', () => {
  /** Returns the time from the first query after a call to the first command of the set-up. */
  function queryTimeMs(name, replies, { each, ...line } = {}) {
    const rig = scripted({ line: { driver: driver(name), ...REAL_COMMAND_GAP, ...line }, replies });
    rig.run(30_000);
    rig.say('RING');
    rig.run(500);
    rig.say('CONNECT 33600');
    const sent = rig.modem.commands.length;
    rig.modem.say('NO CARRIER');
    const hasSent = (command) => rig.modem.commands.includes(command, sent);
    while (!hasSent('ATH')) rig.run(10);
    rig.run(100);
    const start = rig.world.clock.now();
    while (!hasSent('ATE0V1Q0')) (each?.(rig), rig.run(10));
    const ms = rig.world.clock.now() - start;
    expect(rig.log.named('call-record')).toHaveLength(1);
    return { ms, commands: rig.modem.commands.slice(sent) };
  }

  test('is at most 3 s for a modem that answers none of them', () => {
    const { ms } = queryTimeMs('usrobotics', { 'AT#UD': null, ATI6: null, ATI11: null });
    expect(ms).toSatisfy((value) => value > 1000 && value <= 3000);
  });

  test('is at most 3 s for a reply that never ends', () => {
    const each = ({ modem }) => modem.say('x');
    expect(queryTimeMs('usrobotics', { ATI6: null }, { each }).ms).toBeLessThanOrEqual(3000);
  });

  test('is saved on a port that is too slow for a reply', () => {
    const { commands } = queryTimeMs('si2493', {}, { baud: 2400 });
    expect(commands).toEqual(['ATH', 'ATI7', 'ATI8', 'ATE0V1Q0']);
  });

  test('a port that fails during a query keeps the earlier replies in the record', () => {
    const replies = { 'AT#UD': UNIMODEM, 'AT&V1': null };
    const { call, say, run, log, modem } = scripted({
      line: { driver: driver('conexant') },
      replies,
    });
    call();
    say('NO CARRIER');
    run(500);
    modem.listener.closed('the device went away');
    expect(log.named('call-record')).toMatchObject([{ finalTxSpeed: 4800 }]);
  });
});

describe('the connect messages', () => {
  test.for([
    [['+MCR: V92', '+MRR: 7200,45333', '+ER: LAPM', '+DR: V44', 'CONNECT'], 'V.92 LAPM V.44'],
    [['CONNECT 45333/ARQ/V90/LAPM/V42BIS'], 'V.90 LAPM V.42bis'],
    [['+MCR: V32B', '+ER: ALT', '+DR: ALT', 'CONNECT 14400'], 'V.32bis MNP MNP5'],
    [['CARRIER 28800', 'PROTOCOL: LAP-M', 'COMPRESSION: V.42 bis', 'CONNECT'], '- LAPM V.42bis'],
    [['CONNECT 33600', 'PROTOCOL: ALTERNATE, +CLASS 5'], '- MNP MNP5'],
    [['CONNECT 33600', 'PROTOCOL: V.44'], '- LAPM V.44'],
    [['CONNECT 2400/NONE'], '- none -'],
    [['CONNECT 33600 NAME=V34 MNP'], '- - -'],
  ])('%j give %s, live and in a replay', async ([lines, expected], t) => {
    const names = ({ modulation, errorCorrection, compression }) =>
      [modulation, errorCorrection, compression].map((name) => name ?? '-').join(' ');
    expect(names(figuresOf('generic', {}, lines))).toBe(expected);

    const text = lines.map((line) => `\r\n${line}\r\n`).join('');
    const alter = (bytes) => [/CONNECT/.test(bytes) ? Buffer.from(text) : bytes];
    const { modem, run, close, masked } = recordedLine({ personality: 'usrobotics', alter });
    run(5000);
    modem.ring();
    run(5000);
    modem.hangUp();
    run(10_000);
    close();
    const events = await replayEvents(scratch(t).write('t', masked.text));
    expect(names(events.find(({ event }) => event === 'call-record'))).toBe(expected);
  });

  test.each([{ init: ['ATS0=1'], rings: 9 }, { answer: 'always' }])('are kept under %j', (line) => {
    const lineKind = line.answer ? 'silent' : 'ring';
    const { modem, run, log } = emulated({ personality: 'conexant', line, lineKind });
    modem[line.answer ? 'callWithoutRing' : 'ring']();
    run(5000);
    modem.hangUp();
    run(5000);
    expect(log.last('call-record')).toMatchObject({ modulation: 'V.34', errorCorrection: 'LAPM' });
  });
});

test.each(['generic', 'si2493', 'conexant', 'multitech', 'usrobotics', 'd-modem'])(
  'after a retrain to 4,800 and a hold, the record of an emulated %s has that speed',
  (personality) => {
    const { modem, call, run, log } = emulated({ personality });
    call();
    modem.retrain(4800);
    run(5000);
    modem.requestHold();
    run(2000);
    modem.hangUp();
    run(10_000);
    const expected = { txSpeed: 33_600, finalTxSpeed: 4800, finalRxSpeed: 4800, retrains: 1 };
    expect(log.last('call-record')).toMatchObject(expected);
  },
);

test('the status and the record have the measured rate, once there is one', () => {
  const { modem, flood, lacLine, run, log } = pppCall();
  const measured = () => lacLine.status().call.measuredTxSpeed;
  expect(measured()).toBe(null);
  flood(10_000);
  expect(measured()).toSatisfy((bps) => bps > 28_000 && bps < 33_600);
  modem.retrain(4800);
  flood(60_000);
  const slow = measured();
  expect(slow).toSatisfy((bps) => bps > 4000 && bps <= 4800);
  const table = statusTable({ lines: [lacLine.status()], tunnels: [] });
  expect(table).toMatch(new RegExp(`33600 .* measured ${slow} bit/s`));
  modem.hangUp();
  run(10_000);
  expect(log.last('call-record').measuredTxSpeed).toBe(slow);
});

test('a caller that answers no echo has no measured rate', () => {
  const { flood, lacLine } = pppCall({ answers: false });
  flood(20_000);
  expect(lacLine.status().call.measuredTxSpeed).toBe(null);
});

test('the bridge and the LNS record the same Call Serial Number, for calls in each direction', () => {
  const world = new World();
  const [server, bridge, modem] = [world.lns(), world.lac({ dialOut: ['*'] }), world.rawModem()];
  bridge.lac.addLine(lineSettings(), modem.open);
  for (const start of [
    () => modem.say('RING'),
    () => modem.say('RING'),
    () => server.lns.dial('5'),
  ]) {
    for (const step of [() => world.run(5000), start, () => modem.say('CONNECT')]) {
      step();
      world.run(1000);
    }
    modem.say('NO CARRIER');
  }
  world.run(5000);
  const numbers = ({ log }) => log.named('call-record').map((call) => call.callSerialNumber);
  expect(numbers(bridge)).toEqual(numbers(server));
  expect(new Set(numbers(bridge).filter(Number.isInteger)).size).toBe(3);
});
