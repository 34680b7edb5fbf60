/** The real `Network`: resolves host names, and sends and receives L2TP's UDP packets. */
import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { isIPv6, SocketAddress } from 'node:net';
import { codeOf, Failure } from '../core/errors.js';
import type { Address, Network, Receiver } from '../core/network.js';
import { isLoopback } from './address.js';
import type { ReadScheduler } from './read-scheduler.js';
import {
  bindFirstShared,
  bindSocket,
  interfaceAddresses,
  findSourceAddress,
} from './udp-socket.js';

const MAX_SEND_QUEUE_BYTES = 4 * 1024 * 1024;
const MAPPED_PREFIX = '::ffff:';
const RESCAN_MS = 500;
const REBIND_MS = 2000;
const UNUSED_TIMEOUT_MS = 600_000;
/**
 * Loopback addresses to bind besides 127.0.0.1. Linux accepts packets for all of 127.0.0.0/8, but
 * lists only 127.0.0.1. Debian maps the machine's host name to 127.0.1.1.
 */
const COMMON_LOOPBACK_ADDRESSES = ['127.0.0.2', '127.0.1.1'];
const FIRST_LOOPBACK_BLOCK = Array.from({ length: 254 }, (_, index) => `127.0.0.${index + 1}`);

export class UnknownHost extends Failure {
  constructor(
    host: string,
    /** False for a temporary resolver failure (EAI_AGAIN), where the name may still be valid. */
    readonly isPermanent: boolean,
  ) {
    super(
      `cannot resolve host ${host}; check the name${isPermanent ? '' : ' and DNS'}, or give an IP address`,
      { code: 'unknown-host' },
    );
  }
}

/**
 * Returns a host's addresses, IPv4 first. IPv6 addresses are normalized to the form in which
 * senders are reported.
 */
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

export type PacketTap = (packet: Buffer, from: Address, to: Address) => void;

interface LocalSocket {
  socket: Socket;
  address: Address;
  lastSentAt: number;
  /** For a link-local address, the index of the interface that the socket is bound to. */
  scopeId: number | undefined;
}

function toLocalSocket(socket: Socket): LocalSocket {
  const { address, port } = socket.address();
  const scopeId = address.includes('%') ? interfaceAddresses().get(address) : undefined;
  return { socket, address: { host: address, port }, lastSentAt: performance.now(), scopeId };
}

/**
 * Whether a link-local socket's interface has been recreated. The new interface has the same name
 * but another index, so the old socket receives nothing.
 */
const isInterfaceRecreated = (
  { address, scopeId }: LocalSocket,
  present = interfaceAddresses(),
): boolean => (present.get(address.host) ?? scopeId) !== scopeId;

/**
 * A `Network` that keeps the local address of each tunnel fixed, as RFC 2661 section 8.1 requires.
 *
 * On a wildcard socket the kernel chooses the source address of each packet separately, and Node
 * can neither set that address nor report a received packet's destination. So in addition to the
 * wildcard socket, this class binds one socket to each local address that a tunnel may use.
 */
export class UdpNetwork implements Network {
  readonly address: Address;
  tap: PacketTap | undefined;
  scheduler: ReadScheduler | undefined;
  private main: LocalSocket;
  private readonly byHost = new Map<string, LocalSocket>();
  /** Maps each resolved peer address to the local address that a new tunnel to it uses. */
  private readonly sources = new Map<string, string>();
  private readonly dualStack: boolean;
  private receive: Receiver | undefined;
  private scannedAt = -Infinity;
  private rebindTimer: NodeJS.Timeout | undefined;
  private closed = false;

  /**
   * In mode `one-address` there is a single socket. In `all-addresses`, all sockets share one
   * listening port. In `client`, no fixed port is needed, so each socket has its own ephemeral
   * port.
   */
  private constructor(
    socket: Socket,
    private readonly mode: 'one-address' | 'all-addresses' | 'client',
  ) {
    this.main = toLocalSocket(socket);
    this.address = this.main.address;
    this.dualStack = this.address.host === '::';
    this.listen(this.main);
    if (this.address.host.includes('%')) this.scheduleRebindCheck();
  }

  /** Without `bind`, uses an ephemeral port for IPv4 and, if the system supports it, IPv6. */
  static async open(bind?: Address): Promise<UdpNetwork> {
    if (!bind) {
      const anyPort = (host: string) => bindSocket({ host, port: 0 });
      return new UdpNetwork(await anyPort('::').catch(() => anyPort('0.0.0.0')), 'client');
    }
    const [host = bind.host] = await resolveHost(bind.host);
    const address = { host, port: bind.port };
    if (host !== '0.0.0.0' && host !== '::') {
      return new UdpNetwork(await bindSocket(address), 'one-address');
    }
    const network = new UdpNetwork(await bindFirstShared(address), 'all-addresses');
    await network.bindAddresses([...interfaceAddresses().keys(), ...COMMON_LOOPBACK_ADDRESSES]);
    return network;
  }

  send(packet: Buffer, to: Address, localHost = this.sources.get(to.host)): void {
    const local = (localHost === undefined ? undefined : this.byHost.get(localHost)) ?? this.main;
    if (this.closed || local.socket.getSendQueueSize() > MAX_SEND_QUEUE_BYTES) return;
    const mapped = local === this.main && this.dualStack && !to.host.includes(':');
    local.socket.send(packet, to.port, mapped ? MAPPED_PREFIX + to.host : to.host);
    local.lastSentAt = performance.now();
    this.tap?.(packet, local.address, to);
  }

  onPacket(receive: Receiver): void {
    this.receive = receive;
  }

  async lookUp(host: string): Promise<string[]> {
    const addresses = (await resolveHost(host)).filter((address) => this.supportsFamilyOf(address));
    if (addresses.length > 0) return addresses;
    throw new Failure(
      `${host} cannot be reached from ${this.address.host}; --bind to an address of its IP version`,
    );
  }

  resolve(host: string, done: (addresses: string[] | Error) => void): void {
    this.lookUp(host)
      .then((addresses) =>
        this.mode === 'one-address' ? addresses : this.selectSourceAddresses(host, addresses),
      )
      .then(done, (error: unknown) => done(error as Error));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    clearTimeout(this.rebindTimer);
    for (const { socket } of [this.main, ...this.byHost.values()]) socket.close();
  }

  private supportsFamilyOf(host: string): boolean {
    return this.dualStack || isIPv6(host) === isIPv6(this.address.host);
  }

  /**
   * Finds and binds the local source address for each of a peer's addresses. Returns the peer
   * addresses that have a route, and throws if none has.
   */
  private async selectSourceAddresses(name: string, addresses: string[]): Promise<string[]> {
    const reachable: string[] = [];
    for (const address of addresses) {
      const source = await findSourceAddress(address);
      if (source === undefined) continue;
      await this.bindAddresses([source]);
      this.sources.set(address, source);
      reachable.push(address);
    }
    if (reachable.length > 0) return reachable;
    throw new Failure(`there is no route to ${name}; check that the network is up`);
  }

  /** Binds a socket to each of `hosts` that has none yet. Returns whether it bound any. */
  private async bindAddresses(hosts: readonly string[]): Promise<boolean> {
    this.closeStaleSockets(hosts);
    const shared = this.mode === 'all-addresses';
    const port = shared ? this.address.port : 0;
    const needsSocket = (host: string) =>
      !this.closed && this.supportsFamilyOf(host) && !this.byHost.has(host);
    let opened = false;
    for (const host of hosts) {
      // If the bind fails, as it does for a tentative IPv6 address, the next call tries again.
      const socket =
        needsSocket(host) && (await bindSocket({ host, port }, shared).catch(() => false as const));
      if (!socket) continue;
      if (!needsSocket(host)) {
        socket.close();
        continue;
      }
      const local = toLocalSocket(socket);
      this.byHost.set(host, local);
      this.listen(local);
      opened = true;
    }
    return opened;
  }

  /**
   * Closes the sockets of recreated interfaces and of removed addresses, so that temporary IPv6
   * addresses do not accumulate sockets. A removed address may come back, so its socket is kept
   * until it has sent nothing for `UNUSED_TIMEOUT_MS`.
   */
  private closeStaleSockets(wanted: readonly string[]): void {
    if (this.closed) return;
    const present = interfaceAddresses();
    for (const [host, local] of this.byHost) {
      const isKept = present.has(host) || wanted.includes(host) || isLoopback(host);
      const isUnused = !isKept && performance.now() - local.lastSentAt > UNUSED_TIMEOUT_MS;
      if (!isUnused && !isInterfaceRecreated(local, present)) continue;
      this.byHost.delete(host);
      local.socket.close();
    }
  }

  /**
   * Polls for a recreated interface, and rebinds the link-local socket. Polling is needed because
   * in mode `one-address` there is no wildcard socket whose traffic would reveal the change.
   */
  private scheduleRebindCheck(): void {
    const rebind = async () => {
      const socket =
        isInterfaceRecreated(this.main) &&
        (await bindSocket(this.address).catch(() => false as const));
      if (this.closed) return void (socket && socket.close());
      if (socket) {
        this.main.socket.close();
        this.main = toLocalSocket(socket);
        this.listen(this.main);
      }
      this.scheduleRebindCheck();
    };
    this.rebindTimer = setTimeout(() => void rebind(), REBIND_MS).unref();
  }

  private listen(local: LocalSocket): void {
    const localHost = local === this.main ? undefined : local.address.host;
    const isWildcardListener = local === this.main && this.mode === 'all-addresses';
    local.socket.on('message', (packet, { address, port }) => {
      this.scheduler?.afterDatagram();
      // Drop a packet from port 0. It can only be forged, and sending a reply to it would throw.
      if (port === 0) return;
      const host = address.startsWith(MAPPED_PREFIX)
        ? address.slice(MAPPED_PREFIX.length)
        : address;
      this.tap?.(packet, { host, port }, local.address);
      if (isWildcardListener) void this.onWildcardPacket(packet, { host, port });
      else this.receive?.(packet, { host, port }, localHost);
    });
  }

  /**
   * Handles a packet on the wildcard socket, which means that its destination address has no socket
   * yet. If a rescan binds new addresses, the packet is dropped: the peer's retransmission arrives
   * on the right socket, which identifies the destination.
   */
  private async onWildcardPacket(packet: Buffer, from: Address): Promise<void> {
    if (performance.now() - this.scannedAt >= RESCAN_MS) {
      this.scannedAt = performance.now();
      const loopback = from.host.startsWith('127.') ? FIRST_LOOPBACK_BLOCK : [];
      if (await this.bindAddresses([...interfaceAddresses().keys(), ...loopback])) return;
    }
    if (!this.closed) this.receive?.(packet, from);
  }
}
