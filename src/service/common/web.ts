/** The status page of a running bridge or LNS. */
import { hostname } from 'node:os';
import { formatAddress, type Address } from '../../core/network.js';
import { serveWeb } from '../../io/web/server.js';
import { Overview } from '../../observe/overview.js';
import { needsToken } from '../../settings/web.js';
import type { Service } from './service.js';
import { VERSION } from './version.js';

/** Returns where it listens. */
export async function openWeb(service: Service, listen: Address, hosts: string[]): Promise<string> {
  const { observers } = service;
  const overview = new Overview(observers.context.clock, service);
  observers.add((event) => overview.note(event));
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
        .watch('web')
        .raise(`the status page has failed (${message}); please report it, and restart`),
  );
  observers.cleanup.defer(() => server.close());
  observers.add(({ event }) => {
    if (event !== 'reload') return;
    // A config that has lost both `web` and its token must not open the page that is still there.
    token = service.webToken ?? (needsToken(listen) ? token : undefined);
    server.setAccess({ token, names });
  });
  return formatAddress(server.address);
}
