import { expect, test } from 'vitest';
import { LINE_STATES } from '../../src/core/status.ts';
import { MAKES } from './lns-makes.js';
import { CALLS_PER_SEED, simulate } from './simulation.js';

const CALLS = 2250;

test('no call or hold is lost, and nothing is left behind, under faults', { timeout: 0 }, () => {
  const totals = {};
  for (let seed = 1; seed <= CALLS / CALLS_PER_SEED; seed++) simulate(seed, totals);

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
  expect(
    [...ends, ...faults, 'MDMST sent', 'frames delivered'].filter((name) => !(totals[name] >= 5)),
  ).toEqual([]);
  const acts = LINE_STATES.flatMap((state) =>
    ['reload', 'drain', 'hangup'].map((verb) => `${verb} while ${state}`),
  );
  expect(acts.filter((name) => !totals[name])).toEqual([]);
  expect(Object.keys(MAKES).filter((make) => !totals[`LNS: ${make}`])).toEqual([]);
});
