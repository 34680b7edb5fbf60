import type { Clock } from '../../core/clock.js';
import { systemClock } from '../../io/system.js';
import { parsePool } from '../../lns/address-pool.js';
import { programOutput, type ServeHost } from '../../lns/serve/host.js';
import { addressesIn, inUseFailure, readNeighbours } from '../../lns/serve/lan.js';
import type { ServePlan } from '../../lns/serve/plan.js';

/** Linux sends three ARP requests, a second apart. */
const ANSWER_MS = 2500;
/** If `ip` is missing, old entries stay in the table. Linux takes 8 s to find that their host has gone. */
const STALE_ENTRY_MS = 6500;

/** With `--lan`, rejects if another host on the LAN answers ARP for an address of the pool. */
export async function checkLanIsFree(
  host: ServeHost,
  { lan, localAddress, callers }: ServePlan,
  clock: Clock = systemClock,
): Promise<void> {
  if (!lan) return;
  const addresses = [localAddress, ...addressesIn(parsePool(callers))];
  const sleep = (ms: number) => new Promise<void>((resolve) => clock.after(ms, resolve));
  const findUsers = () => [...readNeighbours(host)].filter(([each]) => addresses.includes(each));
  // Linux sends no request for an entry that was confirmed in about the last 30 s.
  for (const [each] of findUsers()) programOutput(host, 'ip', 'neighbour', 'flush', 'to', each);
  const hasOldEntries = findUsers().length > 0;
  host.probe(addresses);
  await sleep(ANSWER_MS + (hasOldEntries ? STALE_ENTRY_MS : 0));
  const users = findUsers();
  if (users.length > 0) throw inUseFailure(users.map(([each, mac]) => [each, `the host ${mac}`]));
}
