/** Creates and binds UDP sockets, and looks up this machine's own addresses. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { Failure } from '../core/errors.js';
import { formatAddress, type Address } from '../core/network.js';
import { explainSystemError } from './system.js';

/** Large enough for a burst from hundreds of lines. The kernel caps it at net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;

function socketFor(host: string, reuseAddr = false): Socket {
  const family = isIPv6(host) ? 6 : 4;
  return createSocket({
    type: `udp${family}`,
    reuseAddr,
    // Replace Node's lookup, which delays every send by a tick even for an IP address.
    lookup: (address, _options, done) => done(null, address, family),
  });
}

/**
 * Binds a UDP socket. `shared` sets SO_REUSEADDR, so that other sockets can bind the same port on
 * other addresses.
 */
export async function bindSocket({ host, port }: Address, shared = false): Promise<Socket> {
  const socket = socketFor(host, shared);
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    const message = `cannot listen on UDP ${formatAddress({ host, port })}: ${explainSystemError(error)}`;
    throw new Failure(message, { code: 'listen' });
  }
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Systems other than Linux reject a size above their limit. Keep the default size there.
  }
  // Ignore socket errors. UDP may lose packets anyway, and L2TP's reliable channel detects it if
  // all of them are lost.
  socket.on('error', () => undefined);
  return socket;
}

/**
 * Binds the first of the sockets that share a port. Tries an exclusive bind first, because a bind
 * with SO_REUSEADDR might not fail when the port is already in use.
 */
export async function bindFirstShared(address: Address): Promise<Socket> {
  const trial = await bindSocket(address);
  const { port } = trial.address();
  await once(trial.close(), 'close');
  return bindSocket({ host: address.host, port }, true);
}

/**
 * Returns the source address that the kernel would now use to reach `host`, or undefined if there
 * is no route. Sends no packet.
 */
export async function findSourceAddress(host: string): Promise<string | undefined> {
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

/**
 * Returns the addresses of the interfaces that are up. A link-local address maps to its scope ID
 * (the interface index), and any other to undefined.
 */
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
    // A sandbox may forbid listing the interfaces.
    return new Map();
  }
}
