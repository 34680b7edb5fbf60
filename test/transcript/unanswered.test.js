// Checks that a replay answers exactly the calls that the recording answered, whatever the reason.
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { replayEvents, recordedLine, comparableEvents } from './recorded-line.js';

const ignoreFirstCaller = { ignoreCallers: ['900*'] };

/** Records two callers. The first hangs up after three rings, and the second is answered. */
function recordTwoCallers(line, between = () => undefined, takesCalls = undefined) {
  const rig = recordedLine({ line, takesCalls, trainingMs: 12_000 });
  const { modem, run } = rig;
  run(3000);
  modem.ring(['NMBR=9001']);
  run(13_000);
  modem.hangUp();
  run(20_000);
  modem.ring(['NMBR=5550142']);
  run(1000);
  between(rig);
  run(40_000);
  modem.hangUp();
  run(5000);
  rig.close();
  expect(rig.log.named('connect')).toMatchObject([{ calling: '5550142' }]);
  return rig;
}

async function expectSameEvents(t, { log, masked }, flags) {
  // A transcript shows that a call was missed, but not why.
  const withoutWhy = (events) =>
    comparableEvents(events).map((event) =>
      event.reason === 'missed' ? { ...event, detail: undefined } : event,
    );
  const replayed = await replayEvents(scratch(t).write('t', masked.text), flags);
  expect(withoutWhy(replayed)).toEqual(withoutWhy(log.events));
}

test('an ignored caller is ignored again in a replay with --ignore-caller', async (t) => {
  await expectSameEvents(t, recordTwoCallers(ignoreFirstCaller), { ignoreCaller: '900*' });
});

test('without --ignore-caller, the replay of an ignored caller lacks only the warning', async (t) => {
  const { log, masked } = recordTwoCallers(ignoreFirstCaller);
  const events = log.events.filter(({ code }) => code !== 'caller-ignored');
  await expectSameEvents(t, { log: { events }, masked });
});

test('a drain that ended between two rings replays to the same events', async (t) => {
  let open = false;
  const undrain = ({ line }) => ((open = true), line.reevaluate());
  await expectSameEvents(
    t,
    recordTwoCallers({}, undrain, () => open),
  );
});

test('a call that the operator answered replays to the same events', async (t) => {
  const rig = recordTwoCallers({ rings: 9 }, ({ line }) => line.answerNow());
  await expectSameEvents(t, rig, { rings: 9 });
});

test('a call that the modem auto-answered replays to the same events', async (t) => {
  await expectSameEvents(t, recordTwoCallers({ rings: 9, init: ['ATS0=4'] }));
});

test('with a --rings other than the recorded one, a replay answers by the new value', async (t) => {
  const { masked } = recordedLine({ header: { rings: '9' } });
  const text = `${masked.text}1.000 > "ATZ\\r"\n1.100 < "OK\\r"\n9.000 < "\\r\\nRING\\r\\n"\n`;
  const answers = async (flags) =>
    (await replayEvents(scratch(t).write('t', text), flags)).some(
      ({ event }) => event === 'answer',
    );
  expect([await answers({}), await answers({ rings: 1 })]).toEqual([false, true]);
});
