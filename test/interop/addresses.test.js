// The kernel's own choice of addresses, between two network namespaces in a guest.
import { expect, test } from 'vitest';
import { guestSuite } from './suite.js';

const outcome = guestSuite({
  suite: 'addresses',
  cases: ['addresses', 'remade'],
  modules: ['veth'],
});
const named = (name) => outcome('addresses').seen('run', name);

test('an LNS on all addresses answers from the one that was asked, even a new one', () => {
  const peers = named('tunnel-up').map(({ peer }) => peer);
  expect(peers.toSorted()).toEqual(outcome('addresses').asked.toSorted());
  expect(named('warning').filter(({ code }) => code === 'stranger-packet')).toEqual([]);
});

test("a call outlives a change of the bridge's preferred IPv6 address", () => {
  expect(outcome('addresses').sources).toEqual(['2001:db8::10', '2001:db8::11']);
  expect(named('session-up')).toMatchObject([{ peer: '[2001:db8::3]:1702' }]);
  expect([named('hangup')[0].reason, outcome('addresses').outages]).toEqual(['carrier-lost', []]);
});

test('a link-local address works again, at both ends, once its interface is made again', () => {
  const { asked, seen } = outcome('remade');
  const peers = seen('run', 'tunnel-up').map(({ peer }) => peer);
  expect(peers.slice(2).toSorted()).toEqual(asked.toSorted());
});
