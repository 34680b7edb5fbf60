import { expect, test } from 'vitest';
import { latin } from '../support/wire.js';
import { World } from '../support/world.js';

function createTerminal(options) {
  const world = new World();
  const { modem, far } = world.emulatedModem({ personality: 'generic', ...options });
  let output = '';
  modem.serial.dte = {
    write: (bytes) => (output += bytes.toString('latin1')),
    ready: () => undefined,
  };
  /** Sends `text`, waits `ms`, and returns the modem's output since the previous call. */
  const type = (text, ms = 0) => {
    if (text) modem.fromDte(latin(text));
    world.run(ms);
    return [output, (output = '')][0];
  };
  const connect = (setup = '') => (type(`ATE0${setup}\r`), modem.ring(), type('ATA\r', 1000));
  return { modem, far, type, connect };
}

test('result codes have the formats of V.250 section 5.7', () => {
  const { type } = createTerminal();
  expect(type('AT\r')).toBe('AT\r\r\nOK\r\n');
  expect(type('ate0 v0\r')).toBe('ate0 v0\r0\r');
  expect(type('AT%X\r')).toBe('4\r');
  expect(type('ATV1Q1\r')).toBe('');
});

test('the V.92 settings can be set, read and tested, within their ranges', () => {
  const { type } = createTerminal();
  type('ATE0\r');
  expect(type('AT+PMH?;+PMHT?\r')).toBe('\r\n+PMH: 1\r\n\r\n+PMHT: 0\r\n\r\nOK\r\n');
  expect(type('AT+PMHT=13;+PMHT?;+PMHT=?\r')).toBe(
    '\r\n+PMHT: 13\r\n\r\n+PMHT: (0-13)\r\n\r\nOK\r\n',
  );
  expect(type('AT+PCW=2;+PIG=1;+PQC=3;+PSS=2\r')).toBe('\r\nOK\r\n');
  for (const invalid of ['+PMHT=14', '+PMH=2', '+PMHR']) {
    expect(type(`AT${invalid}\r`)).toBe('\r\nERROR\r\n');
  }
});

test.each([
  ['+PMH=0;+PMHT=5', 5],
  ['+PMH=1;+PMHT=5', 0],
  ['+PMH=0;+PMHT=0', 0],
])('with %s, a hold request gets timeout code %i', (setup, code) => {
  const { modem, type, connect } = createTerminal();
  connect(setup);
  modem.requestHold();
  expect([type('', 2000), modem.state]).toEqual([
    `\r\n+PMHR: ${code}\r\n`,
    code ? 'held' : 'online',
  ]);
});

test('a resume that starts before the hold timeout succeeds, even if it ends after it', () => {
  const { modem, type, connect } = createTerminal();
  connect('+PMH=0;+PMHT=1');
  modem.requestHold();
  type('', 9900);
  modem.resume();
  expect(type('', 1000)).toBe('\r\nCONNECT 33600\r\n');
  modem.requestHold();
  expect(type('', 10_000)).toBe('\r\n+PMHR: 1\r\n\r\nNO CARRIER\r\n');
});

test('+++ escapes only with a guard time of one second before and after it', () => {
  const { type, connect } = createTerminal();
  connect();
  expect(
    type('x', 500) + type('+++', 2000) + type('+++', 500) + type('x', 2000) + type('++++', 2000),
  ).toBe('');
  expect(type('+', 100) + type('++', 999)).toBe('');
  expect(type('', 1)).toBe('\r\nOK\r\n');
  expect(type('ATO\r')).toBe('\r\nCONNECT 33600\r\n');
});

test('data flows at the line rate, and stops during a hold so that the buffer fills', () => {
  const { modem, far, type, connect } = createTerminal({ speed: 8000 });
  connect('+PMH=0;+PMHT=5');
  modem.fromCaller(Buffer.alloc(5000));
  expect([type('x'.repeat(3000), 2000).length, far.bytes.length]).toEqual([2000, 2000]);
  modem.requestHold();
  expect(modem.fromDte(Buffer.alloc(4000))).toBe(false);
  type('', 5000);
  expect(far.bytes).toHaveLength(2000);
});

test('with the plain-parser quirk, the D of +VCID dials', () => {
  const { modem, type } = createTerminal({ quirks: ['plain-parser'] });
  type('ATE0\r');
  expect([type('AT+FCLASS=0\r'), type('AT+VCID=1\r'), modem.state]).toEqual([
    '\r\nERROR\r\n',
    '',
    'training',
  ]);
});

test('a byte between CONNECT and a late PROTOCOL fails the call', () => {
  const { type, connect } = createTerminal({ quirks: ['late-protocol'] });
  expect(connect() + type('~', 2000)).toMatch(/CONNECT 33600\s+NO CARRIER\s+$/);
});

test('in voice mode, only 350 Hz with 440 Hz is detected as a dial tone', () => {
  const { modem, type } = createTerminal();
  const synthesize = (...tones) =>
    Array.from({ length: 4000 }, (_, index) => {
      const levels = tones.map((hertz) => 40 * Math.sin((2 * Math.PI * hertz * index) / 8000));
      return String.fromCharCode(128 + Math.round(levels.reduce((sum, level) => sum + level, 0)));
    }).join('');
  expect(type('ATE0+FCLASS=8;+VLS=1;+VSM=1,8000;+VTX\r')).toMatch(/CONNECT\r\n$/);
  const detected = [[], [440], [440, 480], [350, 440]].map(
    (tones) => (type(synthesize(...tones)), modem.voice.isPlayingDialTone),
  );
  expect(detected).toEqual([false, false, false, true]);
  expect([type('\x10\x10\x03'), type('\x10\x03')]).toEqual(['', '\r\nOK\r\n']);
});

test("MultiTech's pager consumes the command that follows ATI11", () => {
  const { type } = createTerminal({ personality: 'multitech' });
  type('ATE0\r');
  expect([type('ATI11\r'), type('AT\r'), type('AT\r')]).toEqual([
    expect.stringContaining('Press any key'),
    '',
    '\r\nOK\r\n',
  ]);
});
