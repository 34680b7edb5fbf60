import { expect, test } from 'vitest';
import { replay } from '../../src/service/replay.ts';
import { parseTranscript } from '../../src/transcript/format.ts';
import { Recorder } from '../../src/transcript/recorder.ts';
import { scratch } from '../support/files.js';
import { hdlc, hex, ip, join, lcp } from '../support/wire.js';
import { lineSettings, World } from '../support/world.js';

const PAP = join(hex('ff03 c023 0101 0012'), '\x05alice\x07hunter2');

/**
 * A password in each place where one can pass: PAP, a login script, cut and damaged frames, LCP.
 */
function record(keepPayload, quirks = []) {
  const world = new World();
  const peer = world.rawPeer();
  const { modem, cable } = world.emulatedModem({ quirks, controlLines: false });
  const { lac, log } = world.lac();
  let text = '';
  const createFile = () => ({ write: (more) => Boolean((text += more)), close: () => undefined });
  const recorder = new Recorder(world.clock, {
    header: new Map([['origin', 'a test']]),
    keepPayload,
    createFile,
  });
  const line = lac.addLine(lineSettings({ holdCode: 8 }), recorder.tap(cable.open));
  const send = (bytes, ms = 500) => (modem.fromCaller(join(bytes)), world.run(ms));
  const chatter = (ticks) =>
    Array.from({ length: ticks }, () =>
      send(hdlc(ip('\r\nName: hunter2\r\nOK\r\nhunter2\r\n')), 50),
    );

  chatter(200);
  modem.ring();
  world.run(2000);
  send('alice\r\n\r\nhunter2\r\n');
  send(hdlc(PAP));
  send('~\xffhunter2~');
  for (const frame of [ip('hunter2'), lcp(8, 1, PAP), lcp(9, 1, 'abcdhunter2')]) {
    peer.sendFrame(frame);
  }
  send(hdlc(ip(`hunter2${'.'.repeat(500)}hunter2`)), 50);
  modem.requestHold();
  world.run(3000);
  modem.resume();
  world.run(3000);
  chatter(5);
  recorder.callEnded('operator');
  line.hangUp({ reason: 'operator' });
  chatter(200);
  recorder.close();
  return { text, log };
}

const story = (events) =>
  events
    .filter(({ line }) => line)
    .map(({ event, reason, timeoutCode }) => [event, reason, timeoutCode])
    .filter(([event]) => !['session-up', 'mdmst'].includes(event));

test.each([[[]], [['data-mode']]])(
  'no password reaches a masked transcript, with quirks %j',
  (quirks) => {
    const { text } = record(false, quirks);
    expect(text).toContain('payload: masked');
    expect(text).not.toMatch(/hunt|ter2|alice/);
  },
);

test('with the payload kept, the bytes are exact', () => {
  const entries = [...parseTranscript(record(true).text.split('\n'))];
  expect(
    join(...entries.filter(({ kind }) => kind === '<').map(({ bytes }) => bytes)).includes(
      hdlc(PAP),
    ),
  ).toBe(true);
});

test.for([false, true])(
  'a transcript replays to the events and counts of the live call, payload kept: %s',
  async (keepPayload, t) => {
    const { text, log } = record(keepPayload);
    const events = [];
    await replay(scratch(t).write('a', text), {}, { onEvent: (event) => events.push(event) });
    expect(story(events)).toEqual(story(log.events));
    const { framesUp, bytesUp, framesDown, fcsErrors } = log.last('call-record');
    expect(events.find(({ event }) => event === 'call-record')).toMatchObject({
      framesUp,
      bytesUp,
      framesDown,
      fcsErrors,
      holdCount: 1,
    });
  },
);
