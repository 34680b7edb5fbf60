import { setTimeout as sleep } from 'node:timers/promises';
import { warn, type Context } from '../../core/context.js';
import { messageOf } from '../../core/errors.js';
import { resolveHost } from '../../io/udp.js';

const RETRY_MS = 2000;

/**
 * Waits until each host name resolves, and warns once for each that does not. At boot, DNS may not
 * yet resolve the names that a config says to listen on.
 */
export async function waitForDns(context: Context, hosts: readonly string[]): Promise<void> {
  for (const host of hosts) {
    for (let warned = false; ; warned = true) {
      try {
        await resolveHost(host);
        break;
      } catch (error) {
        if (!warned) warn(context, null, 'unknown-host', `waiting for DNS: ${messageOf(error)}`);
        await sleep(RETRY_MS);
      }
    }
  }
}
