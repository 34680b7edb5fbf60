// Real pppd and TCP across a 70 s hold, with no flag on the bridge. The benchmark has the times.
import { beforeAll, expect, test } from 'vitest';
import { measureCalls } from '../caller/measure.js';

const CALLS = [
  'xl2tpd/conexant/both/none',
  'xl2tpd/si2493/both/vj',
  'xl2tpd/conexant/both/ccp',
  'holdline/si2493/both/none',
  'holdline/conexant/both/vj',
  'holdline/si2493/both/ccp',
];

let calls;
beforeAll(async () => {
  calls = await measureCalls('caller', CALLS);
});

test.each(CALLS)('%s: a chat and a download both go on, and the download is intact', (name) => {
  const { error, events, compressedFrames } = calls[name];
  const named = (wanted) => events.filter(({ event }) => event === wanted);
  expect(error).toBeUndefined();
  expect(compressedFrames > 0).toBe(!name.endsWith('none'));
  expect(named('hangup')).toEqual([]);
  expect(Math.max(...named('resume').map(({ heldSeconds }) => heldSeconds))).toBeGreaterThan(50);
  expect(named('hold').at(-1).inferred).toBe(name.includes('conexant'));
  expect(named('mdmst').length > 0).toBe(name.startsWith('holdline'));
});
