/** The status page of a running bridge or LNS. */
import { hostname } from 'node:os';
import { formatAddress, type Address } from '../../core/network.js';
import { serveWeb } from '../../io/web/server.js';
import { MAX_CALLS, Overview } from '../../observe/overview.js';
import { needsToken } from '../../settings/web.js';
import { readLatestCalls } from '../calls/read-log.js';
import type { Service } from './service.js';
import { VERSION } from './version.js';

/** Starts the page's web server, and returns the address that it listens on. */
export async function openWeb(service: Service, listen: Address, hosts: string[]): Promise<string> {
  const { observers } = service;
  const overview = new Overview(observers.context.clock, service);
  const { callLog } = service;
  for (const call of callLog ? await readLatestCalls(callLog, MAX_CALLS) : []) {
    overview.addCall(call);
  }
  observers.add((event) => overview.onEvent(event));
  observers.cleanup.defer(() => overview.stop());

  const machine = hostname().toLowerCase();
  const names = [
    ...hosts,
    ...(needsToken(listen) ? [listen.host, machine, `${machine}.local`] : []),
  ];
  let token = service.webToken;
  const server = await serveWeb(
    { listen, access: { token, names } },
    () => JSON.stringify({ ...overview.state(), version: VERSION, machine }),
    ({ message }) =>
      observers.problems
        .createLatch('web')
        .raise(`the status page has failed (${message}); please report it, and restart`),
  );
  observers.cleanup.defer(() => server.close());
  observers.add(({ event }) => {
    if (event !== 'reload') return;
    // If a reload removes both `web` and its token, the server runs on until a restart. Keep the
    // old token in that case, so that the page does not become public.
    token = service.webToken ?? (needsToken(listen) ? token : undefined);
    server.setAccess({ token, names });
  });
  return formatAddress(server.address);
}
