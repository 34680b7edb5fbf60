import { expect, test } from 'vitest';
import { scrub } from '../../src/service/scrub.ts';
import { scratch } from '../support/files.js';
import { hdlc, hex, ip, join, lcp, unhdlc } from '../support/wire.js';
import { bytesIn, eventsOf, recordedLine, story } from './recorded-line.js';

const PAP = join(hex('ff03 c023 0101 0012'), '\x05alice\x07hunter2');

/**
 * A password in each place where one can pass: PAP, a login script, cut and damaged frames, LCP.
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

/** Each way to keep a recording gives the events of the live call. */
async function expectSameStory(t, { log, masked, kept }) {
  const { write } = scratch(t);
  const live = story(log.events);
  expect(story(await eventsOf(write('masked', masked.text)))).toEqual(live);
  expect(story(await eventsOf(write('kept', kept.text)))).toEqual(live);
}

test.for([[[]], [['data-mode']]])(
  'no password is left by masking or by scrub, with quirks %j',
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
  "a %s modem with quirks %j keeps its identity and each call's numbers",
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

test('a hold that the bridge found by asking replays, with the same counts', async (t) => {
  const bench = recordedLine({
    personality: 'conexant',
    controlLines: false,
    line: { inferHold: 'auto', pace: 'auto' },
    header: { 'infer-hold': 'auto', pace: 'auto' },
  });
  const { modem, peer, far, run } = bench;
  const answerEchoes = (seconds) => {
    for (let tick = 0; tick < seconds * 10; tick++) {
      const frames = modem.state === 'online' ? unhdlc(far.bytes) : [];
      if (frames.length > 0) far.bytes = Buffer.alloc(0);
      for (const frame of frames.filter((bytes) => bytes[4] === 9)) {
        modem.fromCaller(hdlc(lcp(10, frame[5], 'abcd')));
      }
      run(100);
    }
  };
  run(10_000);
  modem.ring();
  run(2000);
  peer.sendFrame(lcp(2, 1));
  modem.fromCaller(hdlc(lcp(2, 1)));
  answerEchoes(20);
  modem.requestHold();
  answerEchoes(20);
  modem.resume();
  answerEchoes(10);
  modem.hangUp();
  run(5000);
  bench.close();
  expect(bench.log.last('call-record').holds).toMatchObject([
    { source: 'inferred', resumed: true },
  ]);
  await expectSameStory(t, bench);
});

test.for([
  ['always', 'silent'],
  ['dtmf', 'dtmf'],
])(
  'calls with --answer %s replay, and the waiting takes little room',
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
        modem.voice.press(digit);
        run(150);
      }
      modem.arrive();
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

test('what a full disk loses is marked, and a replay warns of it', async (t) => {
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
