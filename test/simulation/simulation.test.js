// The short simulation. `SEED=n` selects the nth set of seeds, and `npm run simulate` runs more.
import { expect, test } from 'vitest';
import { LINE_STATES } from '../../src/core/status.ts';
import { MAKES } from './lns-makes.js';
import { CALLS_PER_SEED, simulate } from './simulation.js';

const SEED_COUNT = 2250 / CALLS_PER_SEED;
const FIRST_SEED = 1 + SEED_COUNT * Number(process.env.SEED ?? 0);
/** How many more seeds may be run to reach a rare situation that the first ones missed. */
const MAX_EXTRA_SEEDS = SEED_COUNT;

/** In these seeds a reload removes the LNS of an answered call, as in about one seed of twenty. */
const RARE_SEEDS = [49, 152];

const totals = {};

/** Returns the faults and situations that the runs so far have not produced often enough. */
function missingSituations() {
  const ends = ['carrier-lost', 'hold-timeout', 'device-lost', 'peer-closed', 'tunnel-lost'].map(
    (reason) => `ended: ${reason}`,
  );
  const faults = [
    'sequence wraps',
    'LNS restarts',
    'empty tunnels closed',
    'NAT mappings expired',
    'waits checked',
    'causes checked',
    'bursts of noise',
    'modems unplugged',
    'holds before ICCN or OCCN',
    'stable states checked',
    'modems that answered by themselves',
    'acts inside: connect',
    "acts inside an LNS's: session-up",
  ];
  const frequent = [...ends, ...faults, 'MDMST sent', 'frames delivered'];
  const acts = LINE_STATES.flatMap((state) =>
    ['reload', 'drain', 'hangup'].map((verb) => `${verb} while ${state}`),
  );
  const makes = Object.keys(MAKES).map((make) => `LNS: ${make}`);
  return [
    ...frequent.filter((name) => !(totals[name] >= 5)),
    ...[...acts, ...makes].filter((name) => !totals[name]),
  ];
}

test.each([...Array.from({ length: SEED_COUNT }, (_, index) => FIRST_SEED + index), ...RARE_SEEDS])(
  'with seed %i, no call or hold is lost under faults, and nothing leaks',
  (seed) => {
    expect(() => simulate(seed, totals)).not.toThrow();
  },
);

test('the runs include every kind of fault, operator action and LNS', () => {
  for (let extra = 0; extra < MAX_EXTRA_SEEDS && missingSituations().length > 0; extra++) {
    simulate(FIRST_SEED + SEED_COUNT + extra, totals);
  }
  expect(missingSituations()).toEqual([]);
});
