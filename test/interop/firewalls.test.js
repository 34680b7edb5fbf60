// Runs the commands of the `firewall` warning against real firewalls.
import { describe, expect, test } from 'vitest';
import { guestSuite } from './suite.js';

const FIREWALLS = [
  [
    'nftables',
    ['inet filter', 'ip guard', 'ip filter'].map((name) => `the nftables table ${name}`),
  ],
  ['iptables', ['iptables', 'iptables-legacy']],
  ['ufw', ['ufw']],
  ['firewalld', ['firewalld']],
];

const outcome = guestSuite({
  suite: 'firewalls',
  cases: FIREWALLS.map(([name]) => name),
  modules: ['veth'],
});

describe.each(FIREWALLS)('%s', (name, owners) => {
  const warnings = owners.map((owner) =>
    expect.stringContaining(`through ${owner}, run as root: `),
  );
  const before = { warnings, outward: false, inward: false };

  test('the fix lets callers out, lets nobody else in, and ends the warning', () => {
    const after = { warnings: [], outward: true, inward: false };
    expect(outcome(name).routed).toEqual({ before, after });
  });

  test('the fix for --lan also lets others reach a caller', () => {
    const after = { warnings: [], outward: true, inward: true };
    expect(outcome(name).onLan).toEqual({ before, after });
  });
});
