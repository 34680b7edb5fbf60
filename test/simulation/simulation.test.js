import { expect, test } from 'vitest';
import { simulate } from './simulation.js';

const CALLS_A_SEED = 50;
const { SIMULATION_SEED, SIMULATION_CALLS = 3000 } = process.env;

test('no hold is lost, and nothing is left behind, under faults', { timeout: 0 }, () => {
  const totals = {};
  if (SIMULATION_SEED) return simulate(Number(SIMULATION_SEED), CALLS_A_SEED, totals);
  for (let seed = 1; seed <= SIMULATION_CALLS / CALLS_A_SEED; seed++) {
    simulate(seed, CALLS_A_SEED, totals);
  }
  if (process.env.SIMULATION_CALLS) console.table(totals);

  const ends = ['carrier-lost', 'hold-timeout', 'device-lost', 'peer-closed', 'tunnel-lost'].map(
    (reason) => `ended: ${reason}`,
  );
  const faults = [
    'sequence wraps',
    'LNS restarts',
    'bursts of noise',
    'modems unplugged',
    'holds before ICCN or OCCN',
    'state checks at rest',
  ];
  expect(
    [...ends, ...faults, 'MDMST sent', 'frames delivered'].filter((name) => !(totals[name] >= 5)),
  ).toEqual([]);
});
