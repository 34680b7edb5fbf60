import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { Failure } from '../core/errors.js';
import { formatAddress, type Address } from '../core/network.js';
import { explain } from './system.js';

/** Room for a burst from hundreds of lines. The kernel caps it at net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;

function socketFor(host: string, reuseAddr = false): Socket {
  const family = isIPv6(host) ? 6 : 4;
  return createSocket({
    type: `udp${family}`,
    reuseAddr,
    // Node's own lookup puts off every send by a tick, even for an IP address.
    lookup: (address, _options, done) => done(null, address, family),
  });
}

/** A `shared` socket lets others have its port on another address. */
export async function bindSocket({ host, port }: Address, shared = false): Promise<Socket> {
  const socket = socketFor(host, shared);
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    const message = `cannot listen on UDP ${formatAddress({ host, port })}: ${explain(error)}`;
    throw new Failure(message, { code: 'listen' });
  }
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Systems other than Linux refuse a size above their limit, and the default serves.
  }
  // UDP is allowed to lose packets, and the reliable channel notices when it loses them all.
  socket.on('error', () => undefined);
  return socket;
}

/** Binds alone first, as a shared socket would not notice that the port is taken. */
export async function bindFirstShared(address: Address): Promise<Socket> {
  const trial = await bindSocket(address);
  const { port } = trial.address();
  await once(trial.close(), 'close');
  return bindSocket({ host: address.host, port }, true);
}

/** The address that the kernel would now send to `host` from, if it has a route. Sends nothing. */
export async function sourceFor(host: string): Promise<string | undefined> {
  const socket = socketFor(host);
  try {
    const connected = once(socket, 'connect');
    socket.connect(1, host);
    await connected;
    return socket.address().address;
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}

/** The addresses of the interfaces that are up. A link-local one has its interface's number. */
export function interfaceAddresses(): Map<string, number | undefined> {
  try {
    return new Map(
      Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
        addresses.map(({ address, scopeid }) =>
          scopeid ? [`${address}%${name}`, scopeid] : [address, undefined],
        ),
      ),
    );
  } catch {
    // A sandbox may forbid the question.
    return new Map();
  }
}
