// Tests source address selection by a real kernel, between two network namespaces in a guest.
import { expect, test } from 'vitest';
import { guestSuite } from './suite.js';

const outcome = guestSuite({
  suite: 'addresses',
  cases: ['addresses', 'recreated'],
  modules: ['veth'],
});
const named = (name) => outcome('addresses').eventsOf('run', name);

test('an LNS on the wildcard address replies from the address that was contacted, even a new one', () => {
  const peers = named('tunnel-up').map(({ peer }) => peer);
  expect(peers.toSorted()).toEqual(outcome('addresses').lnsAddresses.toSorted());
  expect(named('warning').filter(({ code }) => code === 'stranger-packet')).toEqual([]);
});

test("a call survives a change of the bridge's preferred IPv6 address", () => {
  expect(outcome('addresses').sources).toEqual(['2001:db8::10', '2001:db8::11']);
  expect(named('session-up')).toMatchObject([{ peer: '[2001:db8::3]:1702' }]);
  expect([named('hangup')[0].reason, outcome('addresses').outages]).toEqual(['carrier-lost', []]);
});

test('tunnels on link-local addresses come up again after their interface is recreated', () => {
  const { lnsAddresses, eventsOf } = outcome('recreated');
  const peers = eventsOf('run', 'tunnel-up').map(({ peer }) => peer);
  expect(peers.slice(2).toSorted()).toEqual(lnsAddresses.toSorted());
});
