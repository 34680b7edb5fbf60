// Checks that no secret is recorded, whatever a caller sends and even if the line's state is wrong.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { scrub } from '../../src/service/tools/scrub.ts';
import { TranscriptMask } from '../../src/transcript/mask.ts';
import { NOOP_CALL_HANDLER } from '../../src/transcript/player.ts';
import { scratch } from '../support/files.js';
import { hdlc, hex, ip, join, lcp } from '../support/wire.js';
import { bytesIn, replayEvents, recordedLine, comparableEvents } from './recorded-line.js';

const SECRETS = ['hunter2Zq', '7391468', 'Q!7$w(9)'];

/**
 * Checks that no five consecutive bytes of `secret` appear. Up to four may, because a masked frame
 * keeps its protocol, its LCP header and the ACCM.
 */
function expectNoSecret(text, secret) {
  const pieces = Array.from({ length: secret.length - 4 }, (_, at) => secret.slice(at, at + 5));
  const bytes = bytesIn(text);
  expect(pieces.filter((piece) => bytes.includes(piece) || text.includes(piece))).toEqual([]);
}

// prettier-ignore
const MODEM_TEXT = [
  '', 'OK', 'ERROR', 'NO CARRIER', 'RING', 'RING ', 'RING;', 'RING/', '2', '\x10R', '\x10', 'CONNECT ', 'CONNECT 33600',
  'CARRIER ', '+MRR: ', '+PMHR: 5', '+PMHT: ', 'PROTOCOL: ', 'DELAYED ', 'NMBR=', 'NAME = ', 'NDID=', '+CLIP: ',
  'DIAG <2A4D3263 60=>', 'ATH', 'Password: ', 'PASS=', 'RING CID: ', 'CONNECT 9600 CID: ',
];

const bytes = fc.uint8Array({ maxLength: 12 }).map(Buffer.from);
const content = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(...MODEM_TEXT).map((text) => ['line', join(text)]) },
  fc.tuple(fc.constantFrom('raw', 'frame', 'damaged', 'ip', 'pap'), bytes),
  fc.tuple(fc.integer({ min: 1, max: 13 }), bytes),
);

const ENCODERS = {
  line: (text) => join('\r\n', text, '\r\n'),
  raw: (data) => data,
  frame: (data) => hdlc(join(data, 'ab')),
  damaged: (data) => join('~', data, '~'),
  ip: (data) => hdlc(ip(data)),
  pap: (data) => hdlc(join(hex('ff03 c023 0101 0012'), data)),
};
const lcpOption = (code, data) => hdlc(lcp(code, 1, join(Buffer.of(code, data.length + 2), data)));

/** Generates a piece of caller data. Unless `fromEnd` is null, the secret is inserted in it. */
const piece = fc.record({
  content,
  fromEnd: fc.option(fc.oneof(fc.constant(0), fc.nat(20)), { freq: 2 }),
  times: fc.constantFrom(1, 1, 1, 4, 12),
  pauseMs: fc.constantFrom(0, 5, 40, 300, 2500),
});

function buildPiece({ content: [encoding, data], fromEnd }, secret) {
  const at = Math.max(0, data.length - fromEnd);
  const planted = fromEnd === null ? data : join(data.subarray(0, at), secret, data.subarray(at));
  return ENCODERS[encoding]?.(planted) ?? lcpOption(encoding, planted);
}

const ring = ({ run, modem }) => (run(10_000), modem.ring());

function dial({ run, modem }) {
  run(10_000);
  modem.voice.pressKey('1');
  modem.callWithoutRing();
}

/** The ways in which a modem can enter a call. */
const CALL_SETUPS = {
  ATA: { start: ring },
  ATD: { start: ({ run, line }) => (run(10_000), line.dial('5550100', NOOP_CALL_HANDLER)) },
  S0: { line: { init: ['ATS0=1'], rings: 3 }, start: ring },
  'a stored S0': {
    line: { rings: 3 },
    start: ({ run, modem }) => (run(10_000), modem.commands.run('S0=1'), modem.ring()),
  },
  always: {
    line: { answer: 'always' },
    lineKind: 'silent',
    start: ({ run, modem }) => (run(10_000), modem.callWithoutRing()),
  },
  dtmf: { line: { answer: 'dtmf' }, lineKind: 'dtmf', personality: 'conexant', start: dial },
  'a crash': { quirks: ['data-mode'], start: () => undefined },
};

function record({ start, quirks = [], ...options }, { connect, cuts, controlLines, faults }, act) {
  let cutIndex = 0;
  const alter = (chunk) => {
    // When CONNECT is garbled, garble the other connection reports too, so that none reveals the
    // call.
    const report = /(?:CONNECT |\+MCR|\+MRR|PROTOCOL).*/g;
    let rest = join(chunk.toString('latin1').replace(report, connect));
    const parts = [];
    while (rest.length > 0) {
      parts.push(rest.subarray(0, cuts[cutIndex++ % cuts.length]));
      rest = rest.subarray(parts.at(-1).length);
    }
    return parts;
  };
  const rig = recordedLine({ ...options, quirks: [...quirks, ...faults], controlLines, alter });
  start(rig);
  for (let ms = 0; ms < 30_000 && rig.modem.state !== 'online'; ms += 10) rig.run(10);
  expect(rig.modem.state).toBe('online');
  act((data, pauseMs) => (rig.modem.fromCaller(join(data)), rig.run(pauseMs)));
  rig.run(1000);
  rig.modem.hangUp();
  rig.run(15_000);
  rig.close();
  return rig;
}

const conditionsArbitrary = fc.record({
  connect: fc.constantFrom('$&', '$&', 'CONNEC 33600', '\xc3ONNECT', '84'),
  cuts: fc.array(fc.constantFrom(1, 2, 3, 7, 20, 4096), { minLength: 1, maxLength: 6 }),
  controlLines: fc.boolean(),
  faults: fc.subarray(['silent-hangup', 'no-dtr', 'missed-hangup']),
});

test.for(Object.keys(CALL_SETUPS))(
  'no secret is recorded, or left by scrub, after %s',
  (setup, t) => {
    const { write } = scratch(t);
    let planted = 0;
    const pieces = fc.array(piece, { minLength: 1, maxLength: 14, size: 'max' });
    fc.assert(
      fc.property(
        conditionsArbitrary,
        pieces,
        fc.constantFrom(...SECRETS),
        (conditions, script, secret) => {
          const { masked, kept } = record(CALL_SETUPS[setup], conditions, (send) => {
            for (const item of script) {
              for (let time = 0; time < item.times; time++) {
                send(buildPiece(item, secret), item.pauseMs);
              }
            }
          });
          if (bytesIn(kept.text).includes(secret)) planted++;
          expectNoSecret(masked.text, secret);
          expectNoSecret([...scrub(write('kept', kept.text))].join(''), secret);
        },
      ),
      { numRuns: 30 },
    );
    expect(planted).toBeGreaterThan(5);
  },
);

test('whatever the caller sends, a masked transcript replays to the live events', async (t) => {
  const { write } = scratch(t);
  const firstCall = async (text) => {
    const events = comparableEvents(await replayEvents(write('a', text)));
    return events.slice(0, events.findIndex(({ event }) => event === 'hangup') + 1);
  };
  const pieces = fc.array(piece, { minLength: 1, maxLength: 8, size: 'max' });
  await fc.assert(
    fc.asyncProperty(conditionsArbitrary, pieces, async (conditions, script) => {
      const { masked, log } = record(
        CALL_SETUPS.ATA,
        { ...conditions, connect: '$&', faults: [] },
        (send) => {
          for (const item of script) send(buildPiece(item, SECRETS[0]), item.pauseMs);
        },
      );
      const live = comparableEvents(log.events);
      const replayed = await firstCall(masked.text);
      expect(replayed.at(-1)).toMatchObject({ event: 'hangup' });
      expect(replayed).toEqual(live.slice(0, replayed.length));
    }),
    { numRuns: 25 },
  );
});

const NO_FAULTS = { connect: '$&', cuts: [4096], controlLines: false, faults: [] };

test.each(['hunter2Zq', 'NAME=hunter2Zq'])(
  'no secret is recorded if a caller sends NO CARRIER, then OK to every command, then %s',
  (text) => {
    const { masked, kept, log } = record(CALL_SETUPS.ATA, NO_FAULTS, (send) => {
      send('\r\nNO CARRIER\r\n', 100);
      for (let count = 0; count < 60; count++) send('\r\nOK\r\n', 100);
      send(`\r\n${text}\r\n`, 100);
    });
    expect(log.named('line-ready').length).toBeGreaterThan(1);
    expect(kept.text).toContain('hunter2Zq');
    expectNoSecret(masked.text, 'hunter2Zq');
  },
);

test('no secret is recorded if the modem auto-answers and its CONNECT is lost', () => {
  const { masked, kept } = record(CALL_SETUPS.S0, { ...NO_FAULTS, connect: '' }, (send) =>
    send('\r\nNAME=hunter2Zq\r\n', 100),
  );
  expect(kept.text).toContain('hunter2Zq');
  expectNoSecret(masked.text, 'hunter2Zq');
});

/**
 * Returns what is recorded when a caller answers a whole setup like a modem, then types a secret.
 */
function recordModemImitation({ dcd = false, skipsOk = false }) {
  const clock = new VirtualClock();
  let text = '';
  const mask = new TranscriptMask(clock, ({ bytes }) => (text += bytes ?? ''));
  const push = (kind, bytes) => mask.push({ kind, bytes: join(bytes) });
  for (const on of [false, dcd]) mask.push({ kind: 'signals', signals: { dcd: on, cts: true } });
  push('>', 'ATA\r');
  for (let count = 0; count < 12; count++) {
    push('>', count === 6 ? 'ATI3\r' : 'AT\r');
    push('<', count === 6 && skipsOk ? '\r\nhunter2Zq\r\n' : '\r\nOK\r\n');
  }
  clock.advance(1000);
  push('<', '\r\nhunter2Zq\r\n');
  clock.advance(30_000);
  return text;
}

test('a caller who imitates a modem is detected by DCD, or by a reply without its OK', () => {
  const leaks = [{}, { dcd: true }, { skipsOk: true }].map((conditions) =>
    /hunter/.test(recordModemImitation(conditions)),
  );
  expect(leaks).toEqual([true, false, false]);
});
