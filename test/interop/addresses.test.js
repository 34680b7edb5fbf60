// The kernel's own choice of addresses, between two network namespaces in a guest.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { resultsOf, runInGuest } from './machine.js';

let facts;
beforeAll(async () => {
  const script = 'test/interop/guest/addresses.js';
  const guestConsole = await runInGuest({ suite: 'addresses', script, modules: ['veth'] });
  const file = join(resultsOf('addresses'), 'facts.json');
  if (!existsSync(file)) throw new Error(`the guest did not finish:\n${guestConsole}`);
  facts = JSON.parse(readFileSync(file, 'utf8'));
  if (facts.error) throw new Error(facts.error);
});

const named = (name) => facts.events.filter(({ event }) => event === name);

test('an LNS on all addresses answers from the one that was asked, even a new one', () => {
  const peers = named('tunnel-up').map(({ peer }) => peer);
  expect(peers.toSorted()).toEqual(facts.asked.toSorted());
  expect(named('warning').filter(({ code }) => code === 'stranger-packet')).toEqual([]);
});

test("a call outlives a change of the bridge's preferred IPv6 address", () => {
  expect(facts.sources).toEqual(['2001:db8::10', '2001:db8::11']);
  expect(named('session-up')).toMatchObject([{ peer: '[2001:db8::3]:1702' }]);
  expect([named('hangup')[0].reason, named('tunnel-down')]).toEqual(['carrier-lost', []]);
});
