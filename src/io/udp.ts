import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIPv6, SocketAddress } from 'node:net';
import { codeOf, Failure } from '../core/errors.js';
import { formatAddress, type Address, type Network } from '../core/network.js';
import type { ReadScheduler } from './read-scheduler.js';
import { explain } from './system.js';

/** Room for a burst from hundreds of lines. The kernel caps it at net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const MAX_SEND_QUEUE_BYTES = 4 * 1024 * 1024;
const MAPPED_PREFIX = '::ffff:';

export class UnknownHost extends Failure {
  constructor(
    host: string,
    /** False when the resolver could not be asked, so that the name may yet be right. */
    readonly certain: boolean,
  ) {
    super(
      `cannot resolve host ${host}; check the name${certain ? '' : ' and DNS'}, or give an IP address`,
    );
  }
}

/** IPv4 first, and IPv6 spelt as the kernel reports senders. */
export async function resolveHost(host: string): Promise<string[]> {
  try {
    const found = await lookup(host, { all: true });
    return found
      .sort((a, b) => a.family - b.family)
      .map(({ address, family }) =>
        family === 4 || address.includes('%')
          ? address
          : new SocketAddress({ address, family: 'ipv6' }).address,
      );
  } catch (error) {
    throw new UnknownHost(host, codeOf(error) !== 'EAI_AGAIN');
  }
}

async function bindSocket({ host, port }: Address): Promise<Socket> {
  const family = isIPv6(host) ? 6 : 4;
  const socket = createSocket({
    type: `udp${family}`,
    // Node's own lookup puts off every send by a tick, even for an IP address.
    lookup: (address, _options, done) => done(null, address, family),
  });
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    throw new Failure(`cannot listen on UDP ${formatAddress({ host, port })}: ${explain(error)}`);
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

export type PacketTap = (packet: Buffer, from: Address, to: Address) => void;

export class UdpNetwork implements Network {
  readonly address: Address;
  tap: PacketTap | undefined;
  scheduler: ReadScheduler | undefined;
  private readonly dualStack: boolean;
  private closed = false;

  private constructor(private readonly socket: Socket) {
    const { address, port } = socket.address();
    this.address = { host: address, port };
    this.dualStack = address === '::';
  }

  /** Without an address: any free port, for IPv4 and, where the system has it, IPv6. */
  static async open(bind?: Address): Promise<UdpNetwork> {
    if (!bind) {
      const anyPort = (host: string) => bindSocket({ host, port: 0 });
      return new UdpNetwork(await anyPort('::').catch(() => anyPort('0.0.0.0')));
    }
    const [host = bind.host] = await resolveHost(bind.host);
    return new UdpNetwork(await bindSocket({ host, port: bind.port }));
  }

  send(packet: Buffer, to: Address): void {
    if (this.closed || this.socket.getSendQueueSize() > MAX_SEND_QUEUE_BYTES) return;
    const mapped = this.dualStack && !to.host.includes(':');
    this.socket.send(packet, to.port, mapped ? MAPPED_PREFIX + to.host : to.host);
    this.tap?.(packet, this.address, to);
  }

  onPacket(receive: (packet: Buffer, from: Address) => void): void {
    this.socket.on('message', (packet, { address, port }) => {
      this.scheduler?.afterDatagram();
      // Only a forged packet has port 0, and a reply to it would throw.
      if (port === 0) return;
      const host = address.startsWith(MAPPED_PREFIX)
        ? address.slice(MAPPED_PREFIX.length)
        : address;
      this.tap?.(packet, { host, port }, this.address);
      receive(packet, { host, port });
    });
  }

  async lookUp(host: string): Promise<string[]> {
    const reachable = (address: string) =>
      this.dualStack || isIPv6(address) === isIPv6(this.address.host);
    const addresses = (await resolveHost(host)).filter(reachable);
    if (addresses.length > 0) return addresses;
    throw new Failure(
      `${host} cannot be reached from ${this.address.host}; --bind to an address of its IP version`,
    );
  }

  resolve(host: string, done: (addresses: string[] | Error) => void): void {
    this.lookUp(host).then(done, (error: unknown) => done(error as Error));
  }

  close(): void {
    if (!this.closed) this.socket.close();
    this.closed = true;
  }
}
