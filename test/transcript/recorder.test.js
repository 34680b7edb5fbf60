import { expect, test } from 'vitest';
import { scrub } from '../../src/service/tools/scrub.ts';
import { scratch } from '../support/files.js';
import { tcp } from '../support/packets.js';
import { compressor } from '../support/vj.js';
import { hdlc, hex, ip, join, lcp, unhdlc } from '../support/wire.js';
import { bytesIn, replayEvents, recordedLine, comparableEvents } from './recorded-line.js';

const PAP = join(hex('ff03 c023 0101 0012'), '\x05alice\x07hunter2');

/**
 * Records a call with a password everywhere that one can appear: PAP, a login script, interrupted
 * and damaged frames, and LCP packets.
 */
function recordCallWithPasswords(quirks = []) {
  const rig = recordedLine({ quirks, controlLines: false });
  const { modem, peer, line, run } = rig;
  const send = (bytes, ms = 500) => (modem.fromCaller(join(bytes)), run(ms));
  const sendFakeResults = (ticks) =>
    Array.from({ length: ticks }, () =>
      send(hdlc(ip('\r\nName: hunter2\r\nOK\r\nhunter2\r\n')), 50),
    );

  sendFakeResults(300);
  modem.ring();
  run(2000);
  send('alice\r\n\r\nhunter2\r\n2\r\n');
  send(hdlc(PAP));
  send('~\xffhunter2~');
  const long = ip('hunter2'.repeat(700));
  for (const frame of [ip('hunter2'), lcp(8, 1, PAP), lcp(9, 1, 'abcdhunter2'), long]) {
    peer.sendFrame(frame);
  }
  run(3000);
  send(hdlc(ip(`hunter2${'.'.repeat(500)}hunter2`)), 50);
  modem.requestHold();
  run(3000);
  modem.resume();
  run(3000);
  sendFakeResults(5);
  line.hangUp({ reason: 'operator' });
  sendFakeResults(200);
  rig.close();
  return rig;
}

/** Checks that the masked and the unmasked recording both replay to the live call's events. */
async function expectSameEvents(t, { log, masked, kept }) {
  const { write } = scratch(t);
  const live = comparableEvents(log.events);
  expect(comparableEvents(await replayEvents(write('masked', masked.text)))).toEqual(live);
  expect(comparableEvents(await replayEvents(write('kept', kept.text)))).toEqual(live);
}

test.for([[[]], [['data-mode']]])(
  'masking and scrub each remove every password, with quirks %j',
  ([quirks], t) => {
    const { masked, kept } = recordCallWithPasswords(quirks);
    expect(masked.text).toContain('payload: masked');
    expect(bytesIn(kept.text)).toContain(hdlc(PAP).toString('latin1'));
    const scrubbed = [...scrub(scratch(t).write('a', kept.text))].join('');
    expect(masked.text + scrubbed).not.toMatch(/hunt|ter2|alice/);
  },
);

test('a transcript replays to the events and counts of the live call', async (t) => {
  const rig = recordCallWithPasswords();
  expect(rig.log.last('call-record')).toMatchObject({ holdCount: 1, framesDown: 4 });
  await expectSameEvents(t, rig);
  const { write } = scratch(t);
  const scrubbed = [...scrub(write('kept', rig.kept.text))].join('');
  expect(comparableEvents(await replayEvents(write('scrubbed', scrubbed)))).toEqual(
    comparableEvents(rig.log.events),
  );
});

test.for([
  ['si2493', []],
  ['conexant', ['numeric']],
  ['multitech', ['stuck-echo']],
  ['usrobotics', ['stray-ok']],
  ['generic', ['data-mode']],
  ['generic', ['no-v92', 'dcd-high']],
])(
  'a %s modem with quirks %j replays with the same identity and calling numbers',
  async ([personality, quirks], t) => {
    const rig = recordedLine({ personality, quirks, line: { rings: 2 }, header: { rings: '2' } });
    for (const number of ['5550142', '5550143']) {
      rig.run(15_000);
      rig.modem.ring([`NMBR = ${number}`, 'NAME = A CALLER']);
      rig.run(10_000);
      rig.modem.hangUp();
    }
    rig.run(5000);
    rig.close();
    expect(rig.log.named('connect').map(({ calling }) => calling)).toEqual(['5550142', '5550143']);
    await expectSameEvents(t, rig);
  },
);

/**
 * Starts a call with LCP open on a modem that does not report holds. `answer` returns the caller's
 * response, if any, to each Echo-Request.
 */
function startCallWithEchoes(answer, options) {
  const header = { 'infer-hold': 'auto', pace: 'auto', queue: 'flows' };
  const rig = recordedLine({ personality: 'conexant', controlLines: false, header, ...options });
  const { modem, peer, far, run } = rig;
  let requestCount = 0;
  rig.runSeconds = (seconds) => {
    for (let tick = 0; tick < seconds * 10; tick++) {
      const completeBytes = modem.state === 'online' ? far.bytes.lastIndexOf(0x7e) + 1 : 0;
      const requests = unhdlc(far.bytes.subarray(0, completeBytes)).filter(
        (frame) => frame[4] === 9,
      );
      far.bytes = far.bytes.subarray(completeBytes);
      for (const frame of requests.flatMap((request) => answer(request, requestCount++) ?? [])) {
        modem.fromCaller(hdlc(frame));
      }
      run(100);
    }
  };
  run(10_000);
  modem.ring();
  run(2000);
  peer.sendFrame(lcp(2, 1));
  modem.fromCaller(hdlc(lcp(2, 1)));
  rig.runSeconds(20);
  return rig;
}

const reply = (request) => lcp(10, request[5], 'abcd');

test.for([
  ['from unanswered echoes', {}],
  ['from DCD', { controlLines: true, quirks: ['dcd-hold', 'silent-hangup'] }],
])('a hold inferred %s replays with the same counts', async ([, options], t) => {
  const rig = startCallWithEchoes(reply, options);
  const { modem, peer, runSeconds } = rig;
  const segment = (n) => tcp({ seq: 1 + 700 * n, id: n, data: 'hunter2'.repeat(100) });
  const frames = Array.from({ length: 25 }, (_, n) => segment(n)).map(compressor());
  for (const frame of frames) peer.sendFrame(frame);
  runSeconds(1);
  modem.requestHold();
  runSeconds(25);
  modem.resume();
  runSeconds(10);
  modem.hangUp();
  runSeconds(5);
  rig.close();
  expect(rig.log.last('call-record')).toMatchObject({
    framesDown: 26,
    holds: [{ source: 'inferred', resumed: true }],
  });
  expect(rig.masked.text).not.toContain('hunter');
  await expectSameEvents(t, rig);
});

test.for([
  [
    'answers one echo',
    (request, requestIndex) => (requestIndex === 0 ? reply(request) : undefined),
  ],
  ['stops answering', (request, requestIndex) => (requestIndex < 8 ? reply(request) : undefined)],
  ['rejects echoes', (request) => lcp(7, 1, request.subarray(4))],
])('a call whose caller %s replays to the same events', async ([, answer], t) => {
  const rig = startCallWithEchoes(answer);
  rig.runSeconds(140);
  rig.modem.hangUp();
  rig.runSeconds(5);
  rig.close();
  expect(rig.log.last('call-record')).toMatchObject({ framesUp: 1, detail: 'NO CARRIER' });
  await expectSameEvents(t, rig);
});

test.for([
  ['always', 'silent'],
  ['dtmf', 'dtmf'],
])(
  'calls with --answer %s replay, and waiting for them keeps the transcript small',
  async ([answer, lineKind], t) => {
    const rig = recordedLine({
      personality: 'conexant',
      lineKind,
      line: { answer },
      header: { answer },
    });
    const { modem, run } = rig;
    for (const waitMs of [70_000, 10_000]) {
      run(waitMs);
      for (const digit of answer === 'dtmf' ? '5550142' : '') {
        modem.voice.pressKey(digit);
        run(150);
      }
      modem.callWithoutRing();
      run(10_000);
      modem.hangUp();
    }
    run(5000);
    rig.close();
    const called = answer === 'dtmf' ? '5550142' : null;
    expect(rig.log.named('connect')).toMatchObject([{ called }, { called }]);
    expect(rig.kept.text.length).toBeLessThan(15_000);
    await expectSameEvents(t, rig);
    const { write } = scratch(t);
    const scrubbed = await replayEvents(
      write('b', [...scrub(write('a', rig.masked.text))].join('')),
    );
    const blank = { called: called && '0000000' };
    expect(scrubbed.filter(({ event }) => event === 'connect')).toMatchObject([blank, blank]);
  },
);

test('entries lost to a full disk are marked with a gap, and a replay warns of it', async (t) => {
  const rig = recordedLine();
  rig.run(10_000);
  rig.masked.full = true;
  rig.modem.ring();
  rig.run(5000);
  rig.masked.full = false;
  rig.modem.hangUp();
  rig.run(5000);
  rig.close();
  expect(rig.masked.text.match(/^.* gap$/gm)).toEqual(['10.000 gap']);
  const events = await replayEvents(scratch(t).write('a', rig.masked.text));
  expect(events.filter(({ code }) => code === 'gap')).toHaveLength(1);
});

test('a failed login is recorded without its credentials, and replays as one call', async (t) => {
  const { modem, peer, log, masked, run, close } = recordedLine();
  run(10_000);
  modem.ring();
  run(3000);
  modem.fromCaller(hdlc(PAP));
  run(500);
  peer.sendFrame(hex('ff03 c023 0301 0004'));
  run(500);
  modem.hangUp();
  run(10_000);
  close();
  expect(log.last('hangup').reason).toBe('login-failed');
  expect(masked.text).not.toMatch(/alice|hunter2/);
  const events = await replayEvents(scratch(t).write('call', masked.text));
  expect(events.filter(({ event }) => event === 'hangup')).toMatchObject([
    { reason: 'carrier-lost' },
  ]);
});
