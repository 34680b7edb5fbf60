import { expect, test } from 'vitest';
import { scrub } from '../../src/service/tools/scrub.ts';
import { scratch } from '../support/files.js';
import { tcp } from '../support/packets.js';
import { compressor } from '../support/vj.js';
import { hdlc, hex, ip, join, lcp, unhdlc } from '../support/wire.js';
import { bytesIn, eventsOf, recordedLine, story } from './recorded-line.js';

const PAP = join(hex('ff03 c023 0101 0012'), '\x05alice\x07hunter2');

/**
 * Records a call with a password everywhere that one can appear: PAP, a login script, interrupted
 * and damaged frames, and LCP packets.
 */
function awkwardCall(quirks = []) {
  const bench = recordedLine({ quirks, controlLines: false });
  const { modem, peer, line, run } = bench;
  const send = (bytes, ms = 500) => (modem.fromCaller(join(bytes)), run(ms));
  const chatter = (ticks) =>
    Array.from({ length: ticks }, () =>
      send(hdlc(ip('\r\nName: hunter2\r\nOK\r\nhunter2\r\n')), 50),
    );

  chatter(300);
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
  chatter(5);
  line.hangUp({ reason: 'operator' });
  chatter(200);
  bench.close();
  return bench;
}

/** Checks that the masked and the unmasked recording both replay to the live call's events. */
async function expectSameStory(t, { log, masked, kept }) {
  const { write } = scratch(t);
  const live = story(log.events);
  expect(story(await eventsOf(write('masked', masked.text)))).toEqual(live);
  expect(story(await eventsOf(write('kept', kept.text)))).toEqual(live);
}

test.for([[[]], [['data-mode']]])(
  'masking and scrub each remove every password, with quirks %j',
  ([quirks], t) => {
    const { masked, kept } = awkwardCall(quirks);
    expect(masked.text).toContain('payload: masked');
    expect(bytesIn(kept.text)).toContain(hdlc(PAP).toString('latin1'));
    const scrubbed = [...scrub(scratch(t).write('a', kept.text))].join('');
    expect(masked.text + scrubbed).not.toMatch(/hunt|ter2|alice/);
  },
);

test('a transcript replays to the events and counts of the live call', async (t) => {
  const bench = awkwardCall();
  expect(bench.log.last('call-record')).toMatchObject({ holdCount: 1, framesDown: 4 });
  await expectSameStory(t, bench);
  const { write } = scratch(t);
  const scrubbed = [...scrub(write('kept', bench.kept.text))].join('');
  expect(story(await eventsOf(write('scrubbed', scrubbed)))).toEqual(story(bench.log.events));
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
    const bench = recordedLine({ personality, quirks, line: { rings: 2 }, header: { rings: '2' } });
    for (const number of ['5550142', '5550143']) {
      bench.run(15_000);
      bench.modem.ring([`NMBR = ${number}`, 'NAME = A CALLER']);
      bench.run(10_000);
      bench.modem.hangUp();
    }
    bench.run(5000);
    bench.close();
    expect(bench.log.named('connect').map(({ calling }) => calling)).toEqual([
      '5550142',
      '5550143',
    ]);
    await expectSameStory(t, bench);
  },
);

/**
 * Starts a call with LCP open on a modem that does not report holds. `answer` returns the caller's
 * response, if any, to each Echo-Request.
 */
function askedCall(answer, options) {
  const header = { 'infer-hold': 'auto', pace: 'auto', queue: 'flows' };
  const bench = recordedLine({ personality: 'conexant', controlLines: false, header, ...options });
  const { modem, peer, far, run } = bench;
  let asked = 0;
  bench.pass = (seconds) => {
    for (let tick = 0; tick < seconds * 10; tick++) {
      const whole = modem.state === 'online' ? far.bytes.lastIndexOf(0x7e) + 1 : 0;
      const requests = unhdlc(far.bytes.subarray(0, whole)).filter((frame) => frame[4] === 9);
      far.bytes = far.bytes.subarray(whole);
      for (const frame of requests.flatMap((request) => answer(request, asked++) ?? [])) {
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
  bench.pass(20);
  return bench;
}

const reply = (request) => lcp(10, request[5], 'abcd');

test.for([
  ['from unanswered echoes', {}],
  ['from DCD', { controlLines: true, quirks: ['dcd-hold', 'silent-hangup'] }],
])('a hold inferred %s replays with the same counts', async ([, options], t) => {
  const bench = askedCall(reply, options);
  const { modem, peer, pass } = bench;
  const segment = (n) => tcp({ seq: 1 + 700 * n, id: n, data: 'hunter2'.repeat(100) });
  const frames = Array.from({ length: 30 }, (_, n) => segment(n)).map(compressor());
  for (const frame of frames) peer.sendFrame(frame);
  pass(1);
  modem.requestHold();
  pass(25);
  modem.resume();
  pass(10);
  modem.hangUp();
  pass(5);
  bench.close();
  expect(bench.log.last('call-record')).toMatchObject({
    framesDown: 31,
    holds: [{ source: 'inferred', resumed: true }],
  });
  expect(bench.masked.text).not.toContain('hunter');
  await expectSameStory(t, bench);
});

test.for([
  ['answers one echo', (request, before) => (before === 0 ? reply(request) : undefined)],
  ['stops answering', (request, before) => (before < 8 ? reply(request) : undefined)],
  ['rejects echoes', (request) => lcp(7, 1, request.subarray(4))],
])('a call whose caller %s replays to the same events', async ([, answer], t) => {
  const bench = askedCall(answer);
  bench.pass(140);
  bench.modem.hangUp();
  bench.pass(5);
  bench.close();
  expect(bench.log.last('call-record')).toMatchObject({ framesUp: 1, detail: 'NO CARRIER' });
  await expectSameStory(t, bench);
});

test.for([
  ['always', 'silent'],
  ['dtmf', 'dtmf'],
])(
  'calls with --answer %s replay, and waiting for them keeps the transcript small',
  async ([answer, lineKind], t) => {
    const bench = recordedLine({
      personality: 'conexant',
      lineKind,
      line: { answer },
      header: { answer },
    });
    const { modem, run } = bench;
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
    bench.close();
    const called = answer === 'dtmf' ? '5550142' : null;
    expect(bench.log.named('connect')).toMatchObject([{ called }, { called }]);
    expect(bench.kept.text.length).toBeLessThan(15_000);
    await expectSameStory(t, bench);
    const { write } = scratch(t);
    const scrubbed = await eventsOf(write('b', [...scrub(write('a', bench.masked.text))].join('')));
    const blank = { called: called && '0000000' };
    expect(scrubbed.filter(({ event }) => event === 'connect')).toMatchObject([blank, blank]);
  },
);

test('entries lost to a full disk are marked with a gap, and a replay warns of it', async (t) => {
  const bench = recordedLine();
  bench.run(10_000);
  bench.masked.full = true;
  bench.modem.ring();
  bench.run(5000);
  bench.masked.full = false;
  bench.modem.hangUp();
  bench.run(5000);
  bench.close();
  expect(bench.masked.text.match(/^.* gap$/gm)).toEqual(['10.000 gap']);
  const events = await eventsOf(scratch(t).write('a', bench.masked.text));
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
  const events = await eventsOf(scratch(t).write('call', masked.text));
  expect(events.filter(({ event }) => event === 'hangup')).toMatchObject([
    { reason: 'carrier-lost' },
  ]);
});
