// Checks that a replay answers exactly the calls that the recording answered, whatever the reason.
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { eventsOf, recordedLine, story } from './recorded-line.js';

const ignoring = { ignoreCallers: ['900*'] };

/** Records two callers. The first hangs up after three rings, and the second is answered. */
function twoCallers(line, between = () => undefined, takesCalls = undefined) {
  const bench = recordedLine({ line, takesCalls, trainingMs: 12_000 });
  const { modem, run } = bench;
  run(3000);
  modem.ring(['NMBR=9001']);
  run(13_000);
  modem.hangUp();
  run(20_000);
  modem.ring(['NMBR=5550142']);
  run(1000);
  between(bench);
  run(40_000);
  modem.hangUp();
  run(5000);
  bench.close();
  expect(bench.log.named('connect')).toMatchObject([{ calling: '5550142' }]);
  return bench;
}

async function expectAsItHappened(t, { log, masked }, flags) {
  expect(story(await eventsOf(scratch(t).write('t', masked.text), flags))).toEqual(
    story(log.events),
  );
}

test('an ignored caller is ignored again in a replay with --ignore-caller', async (t) => {
  await expectAsItHappened(t, twoCallers(ignoring), { ignoreCaller: '900*' });
});

test('without --ignore-caller, the replay of an ignored caller lacks only the warning', async (t) => {
  const { log, masked } = twoCallers(ignoring);
  const events = log.events.filter(({ code }) => code !== 'caller-ignored');
  await expectAsItHappened(t, { log: { events }, masked });
});

test('a drain that ended between two rings replays to the same events', async (t) => {
  let open = false;
  const undrain = ({ line }) => ((open = true), line.reevaluate());
  await expectAsItHappened(
    t,
    twoCallers({}, undrain, () => open),
  );
});

test('a call that the operator answered replays to the same events', async (t) => {
  const bench = twoCallers({ rings: 9 }, ({ line }) => line.answerNow());
  await expectAsItHappened(t, bench, { rings: 9 });
});

test('a call that the modem auto-answered replays to the same events', async (t) => {
  await expectAsItHappened(t, twoCallers({ rings: 9, init: ['ATS0=4'] }));
});

test('with a --rings other than the recorded one, a replay answers by the new value', async (t) => {
  const { masked } = recordedLine({ header: { rings: '9' } });
  const text = `${masked.text}1.000 > "ATZ\\r"\n1.100 < "OK\\r"\n9.000 < "\\r\\nRING\\r\\n"\n`;
  const answers = async (flags) =>
    (await eventsOf(scratch(t).write('t', text), flags)).some(({ event }) => event === 'answer');
  expect([await answers({}), await answers({ rings: 1 })]).toEqual([false, true]);
});
