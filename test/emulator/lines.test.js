// Runs scenarios on each kind of phone line, with a real `Line` as the DTE.
import { expect, test } from 'vitest';
import { Emulator } from '../../src/emulator/emulator.ts';
import { InProcessCable } from '../../src/emulator/in-process.ts';
import { PERSONALITIES } from '../../src/emulator/personalities.ts';
import { parseScenario } from '../../src/emulator/scenario.ts';
import { lineSettings, World } from '../support/world.js';

/** Returns the failure message, if a step failed, and the called number of each call. */
function play(answer, scenario) {
  const world = new World();
  const emulator = new Emulator(world.clock, {
    personality: PERSONALITIES.generic,
    quirks: new Set(),
    speed: 33_600,
    trainingMs: 1000,
    random: world.random.bytes,
    onEvent: () => undefined,
  });
  world.rawPeer();
  const { lac, log } = world.lac();
  lac.addLine(lineSettings({ answer }), new InProcessCable(world.clock, emulator.modem).open);
  const outcomes = [];
  for (const [index, step] of parseScenario(scenario.split('; ')).entries()) {
    emulator.play(step, (failure) => outcomes.push(failure));
    while (outcomes.length === index) world.run();
    if (outcomes[index]) break;
  }
  return [outcomes.at(-1), log.named('connect').map(({ called }) => called)];
}

test.each([
  ['always', 'line silent; expect listening; call; hangup; call', undefined, [null, null]],
  ['always', 'line silent; ring; expect online', undefined, [null]],
  ['dtmf', 'line dtmf; call to 555-0123; hangup; call', undefined, ['5550123', '5550100']],
  ['ring', 'line silent; call', 'call: nobody answered', []],
  ['always', 'line dtmf; call', 'call: there was no dial tone', []],
  ['dtmf', 'call', 'call: the line is voice, not idle', []],
])('with --answer %s, the failure message of "%s" is: %s', (answer, scenario, failure, called) => {
  expect(play(answer, scenario)).toEqual([failure, called]);
});
