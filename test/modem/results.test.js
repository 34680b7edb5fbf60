import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseInitCommand } from '../../src/modem/command/init-command.ts';
import { parseResult } from '../../src/modem/results.ts';
import { scripted } from '../support/world.js';

// The first rows of each group are forms from public logs and manuals. The rest are variations.
test.each([
  [['CONNECT 45333/ARQ/V92/LAPM/V44'], 45_333, 45_333],
  [['CONNECT 33600 V42bis'], 33_600, 33_600],
  [['CONNECT 31200 NoEC'], 31_200, 31_200],
  [['CONNECT 1200TX/75RX'], 1200, 75],
  [['CONNECT'], 115_200, 115_200],
  [['CONNECT 115200'], 115_200, 115_200],
  [['+MCR: V92', '+MRR: 7200,45333', '+ER: LAPM', '+DR: V44', 'CONNECT 115200'], 7200, 45_333],
  [['CARRIER 28800', 'PROTOCOL: LAP-M', 'OK', 'CONNECT 57600'], 28_800, 28_800],
  [['+MRR: 300,300', 'CONNECT 19200'], 300, 300],
  [['+MRR: 33600', 'CONNECT'], 33_600, 33_600],
  [['CONNECT 26400RX/28800TX'], 28_800, 26_400],
  [['CONNECT 28800:TX/26400:RX/V34'], 28_800, 26_400],
  [['CONNECT RX:26400 TX:28800'], 28_800, 26_400],
  [['CONNECT 115200/V.34 31200/V42b'], 31_200, 31_200],
  [['CONNECT 38400/V32b 14400/MNP 10'], 14_400, 14_400],
  [['CONNECT V34 28800 K56flex'], 28_800, 28_800],
  [['connect 33,600'], 33_600, 33_600],
  [['CONNECT 14.4K'], 14_400, 14_400],
  [['CONNECT9600/REL-LAPM-COMP'], 9600, 9600],
  [['CONNECT TX/RX 56000/31200'], 56_000, 31_200],
  [['CONNECT RX/TX: 31200/56000'], 56_000, 31_200],
  [['CONNECT 115200 V90 31200/56000 (RX/TX)'], 56_000, 31_200],
  [['CONNECT TX/RX 33600'], 33_600, 33_600],
  [['CONNECT 33600 CID: 4711 DAD: 800'], 33_600, 33_600],
  [['CONNECT FAST'], 115_200, 115_200],
])('%j connects at %i/%i', (lines, txSpeed, rxSpeed) => {
  const { log, call } = scripted();
  call(...lines);
  expect(log.last('connect')).toMatchObject({ txSpeed, rxSpeed });
});

describe('rings and caller ID', () => {
  const text = (...lines) => lines.map((line) => `\r\n${line}\r\n`).join('');

  test.each([
    [text('RING 1', 'RING 2'), null, null],
    [text('RING A', 'RING A'), null, null],
    ['\x10R\x10R', null, null],
    [text('RING;5550142;5550100', 'RING;5550142;5550100'), '5550142', '5550100'],
    [text('RING/5550100', 'RING/5550100'), null, '5550100'],
    [
      text('RING', 'DATE = 0101', 'NMBR = 555-0142', 'NAME = M\xfcller', 'NDID=5550100', 'RING'),
      '5550142',
      '5550100',
    ],
    [text('NMBR=5550142', 'RING', 'RING'), '5550142', null],
    [text('RING', 'DDN_NMBR= 5550142', 'RING'), '5550142', null],
    [text('RING', '+CLIP: "+15550142",145,,,,0', 'RING'), '+15550142', null],
    [text('RING', 'DATE=0101 TIME=1200 NMBR=5550142 NAME=X', 'RING'), '5550142', null],
    [text('RING', 'NAME=NMBR=5550142', 'RING'), null, null],
    [text('RING CID: 5550142', 'RING CID: 5550142'), '5550142', null],
    [text('RING', 'RING CID: 5550142 DAD: 5550100'), '5550142', '5550100'],
    [text('RING', 'CID: 5550142/12', 'DAD: 5550100', 'RING'), '5550142', '5550100'],
    [text('RING 1, NMBR=5550142', 'RING 2'), '5550142', null],
    ...[
      ['DATE=0101 TIME=1200 NAME=A CALLER NMBR=5550142'],
      ['DATE = 0101TIME = 1200NAME = A CALLERNMBR = 5550142'],
      ['NAME=DAD: 1 NMBR=666,DDN_NMBR= 5550142,MESG=0801'],
      ['NMBR=5550142 NAME=X NMBR=666'],
      ['NAME=X NMBR=666', 'NMBR=5550142'],
      ['NMBR=5550142', 'NAME=X NMBR=666'],
    ].map((lines) => [text('RING', ...lines, 'RING'), '5550142', null]),
    [text('RING', 'NMBR=P', 'NAME=X NMBR=666', 'RING'), null, null],
    ...['P', 'O', 'PRIVATE', 'OUT OF AREA', '', '555\x9b;rm'].map((value) => [
      text('RING', `NMBR = ${value}`, 'RING'),
      null,
      null,
    ]),
    [text('RING', '+CLIP: "",128,,,,1', 'RING'), null, null],
  ])('%j is from %s to %s', (output, calling, called) => {
    const { peer, send, say } = scripted({ line: { rings: 2 } });
    send(output);
    say('CONNECT');
    const [icrq] = peer.named('ICRQ');
    expect([icrq.get(22), icrq.get(21)].map((value) => value?.toString() ?? null)).toEqual([
      calling,
      called,
    ]);
  });

  test('numbers on the CONNECT line are used', () => {
    const { log, call } = scripted();
    call('CONNECT 33600 CID: 5550142 DAD: 5550100');
    expect(log.last('connect')).toMatchObject({ calling: '5550142', called: '5550100' });
  });

  test('--rings 2 answers at the second ring, and a ring after a long gap restarts the count', () => {
    const { line, say, run } = scripted({ line: { rings: 2 } });
    for (const pause of [9000, 5900]) {
      say('RING');
      expect(line.state).toBe('ringing');
      run(pause);
    }
    say('RING');
    expect(line.state).toBe('answering');
  });

  test.each([
    ['was connected', ['RING', 'CONNECT', 'NO CARRIER'], 1000],
    ['failed its handshake', ['RING', 'NO CARRIER'], 1000],
    ['was abandoned', [], 9000],
  ])('the numbers of a call that %s are not reused for the next call', (_, rest, pause) => {
    const { log, say, run } = scripted({ line: { rings: 2, calledNumber: '42' } });
    for (const line of ['RING', 'NMBR=5550142', 'NDID=5550100', ...rest]) say(line);
    run(pause);
    for (const line of ['RING', 'RING', 'CONNECT 2400']) say(line);
    expect(log.last('connect')).toMatchObject({ txSpeed: 2400, calling: null, called: '42' });
  });
});

test('fuzz: any line parses to a result, and any hold code, number or rate in it is valid', () => {
  const starts = fc.constantFrom('', 'CONNECT ', 'RING;', '+PMHR: ', 'NMBR=', '+MRR: ', '+CLIP: ');
  const rests = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...'0123456789,/ TXRk.') }),
  );
  fc.assert(
    fc.property(starts, rests, (start, rest) => {
      const { kind, code, calling, rates = [] } = parseResult(start + rest);
      expect(kind !== 'hold' || (code >= 1 && code <= 13)).toBe(true);
      expect(calling ?? '0').toMatch(/^\+?[0-9*#]+$/);
      expect(rates.every(({ bps }) => Number.isInteger(bps) && bps > 0 && bps < 2 ** 32)).toBe(
        true,
      );
    }),
    { numRuns: 3000 },
  );
});

test('an init command gets the AT prefix, and is rejected if it would go off hook or start a hold', () => {
  expect(['M0', 'at&d2&A3\\A1', '+MS=V34;+DS=0'].map(parseInitCommand)).toEqual([
    'ATM0',
    'AT&d2&A3\\A1',
    'AT+MS=V34;+DS=0',
  ]);
  for (const command of ['ATA', 'ATM0DT555', 'ATH1', 'AT+VCID=1;D555']) {
    expect(() => parseInitCommand(command)).toThrow('off hook');
  }
  expect(() => parseInitCommand('AT+PMHR')).toThrow('on hold');
  expect(() => parseInitCommand('ATM0\rATD555')).toThrow('one line');
});
