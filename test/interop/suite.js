// Helpers shared by the interop suites that run their cases in a QEMU guest.
import { beforeAll, expect } from 'vitest';
import { runSuiteInGuest } from '../guest/run-suite.js';

// prettier-ignore
export const NAT_MODULES = [
  'veth', 'crc32c_generic', 'nft_masq', 'nft_chain_nat', 'nft_compat', 'xt_iprange', 'xt_MASQUERADE',
];

/**
 * Runs the cases in a guest before the tests, and returns a function that returns a case's result.
 * Set `CASES=a,b` to run only those cases while debugging. The tests of the other cases then fail.
 */
export function guestSuite({ cases, ...guest }) {
  let outcome;
  beforeAll(async () => {
    outcome = await runSuiteInGuest({ ...guest, cases: process.env.CASES?.split(',') ?? cases });
  });
  return (name) => outcome(name);
}

export function expectWholeDownload({ shareBeforeHold, sent, received }) {
  expect(shareBeforeHold).toBeLessThan(0.8);
  expect(received).toBe(sent);
}
