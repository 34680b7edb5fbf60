import { emit, warn, type Context } from '../core/context.js';
import { formatAddress, sameAddress, type Address, type Network } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import { decodeMessage, describeAvps } from './codec.js';
import type { TunnelSettings } from './handshake.js';
import { findFreeId } from './ids.js';
import { decodePacket, type ControlPacket } from './packet.js';
import { Tunnel, type TunnelOwner, type TunnelTransport } from './tunnel.js';

/**
 * Closed tunnels are kept to acknowledge retransmissions. At this limit, the oldest is discarded.
 */
const MAX_CLOSING_TUNNELS = 256;

/** How long a duplicate SCCRQ may still arrive after the peer has acknowledged our SCCRP. */
const DUPLICATE_SCCRQ_MS = 2000;

/** The source address and the local destination address of a received packet. */
interface PacketAddresses {
  from: Address;
  localHost: string | undefined;
}

/** Returns whether an SCCRQ may be a duplicate of the one that opened `tunnel`. */
function mayBeDuplicate(tunnel: Tunnel, { challenge }: Avps, now: number): boolean {
  const { state, backlog, idConfirmedAt, peerAvps } = tunnel;
  if (state === 'closing') return backlog > 0 && idConfirmedAt === undefined;
  if (challenge && peerAvps.challenge?.equals(challenge) === false) return false;
  return now - (idConfirmedAt ?? now) < DUPLICATE_SCCRQ_MS;
}

export interface Admission {
  settings: TunnelSettings;
  owner: TunnelOwner;
  onCreated?: (tunnel: Tunnel) => void;
}

export interface EndpointOptions {
  network: Network;
  /** Decides whether to accept a peer's SCCRQ. A string result is the reason for ignoring it. */
  admit(from: Address, avps: Avps): Admission | string;
}

/**
 * Holds all the tunnels on one UDP port. Checks each received packet and passes it to its tunnel.
 */
export class Endpoint {
  private readonly byId = new Map<number, Tunnel>();
  private readonly transport: TunnelTransport;

  constructor(
    private readonly context: Context,
    private readonly options: EndpointOptions,
  ) {
    const { network } = options;
    this.transport = {
      sendData: (packet, { peer, localHost }) => network.send(packet, peer, localHost),
      sendControl: (packet, tunnel) => {
        network.send(packet, tunnel.peer, tunnel.localHost);
        if (context.isTracing) this.emitTrace('sent', packet, tunnel.peer, tunnel);
      },
      onEstablished: (tunnel) => this.discardReplacedTunnels(tunnel),
      remove: (tunnel) => this.byId.delete(tunnel.id),
    };
    network.onPacket((packet, from, localHost) => this.receive(packet, from, localHost));
  }

  get tunnels(): Tunnel[] {
    return [...this.byId.values()];
  }

  /** Whether every control message has been acknowledged. */
  get allAcknowledged(): boolean {
    return this.tunnels.every((tunnel) => tunnel.backlog === 0);
  }

  create(peer: Address, { settings, owner, onCreated }: Admission): Tunnel {
    const closing = this.tunnels.filter(({ state }) => state === 'closing');
    if (closing.length >= MAX_CLOSING_TUNNELS) closing[0]?.discard('closed');
    // Choose a random ID, so that an off-path attacker has to guess it.
    const id = findFreeId(this.byId, this.context.random(2).readUInt16BE(0));
    const tunnel = new Tunnel(this.context, {
      id,
      peer,
      settings,
      owner,
      transport: this.transport,
    });
    this.byId.set(id, tunnel);
    onCreated?.(tunnel);
    return tunnel;
  }

  /**
   * Sends StopCCN on each tunnel whose peer has supplied its tunnel ID, and discards the others.
   */
  closeAll(resultCode: ResultCode): void {
    for (const tunnel of this.tunnels) {
      if (tunnel.peerId === 0) tunnel.discard('stopping');
      else tunnel.close(resultCode);
    }
  }

  /** Discards every tunnel and its timers immediately. */
  discardAll(): void {
    for (const tunnel of this.tunnels) tunnel.discard('stopping');
  }

  private receive(bytes: Buffer, from: Address, localHost: string | undefined): void {
    const packet = decodePacket(bytes);
    if (packet.kind === 'malformed') return this.drop('malformed', from, packet.problem);
    const tunnel = this.byId.get(packet.tunnelId);
    if (packet.kind === 'control' && this.context.isTracing) {
      this.emitTrace('received', bytes, from, tunnel);
    }

    if (packet.kind === 'control' && packet.tunnelId === 0) {
      this.receiveWithoutTunnelId(packet, { from, localHost });
    } else if (!tunnel?.acceptsPacketFrom(from)) {
      this.drop('stranger', from, 'it belongs to no tunnel with that address');
    } else if (packet.kind === 'data') {
      tunnel.receiveData(packet);
    } else {
      this.deliver(tunnel, packet, { from, localHost });
    }
  }

  /**
   * Handles a control packet for tunnel ID 0: an SCCRQ, a retransmitted SCCRQ, or a StopCCN from a
   * peer that does not have our tunnel ID.
   */
  private receiveWithoutTunnelId(packet: ControlPacket, addresses: PacketAddresses): void {
    const { from } = addresses;
    const message = decodeMessage(packet.body);
    if (message.kind === 'malformed') return this.drop('malformed', from, message.problem);
    const existing = this.findByPeer(from, packet);
    if (message.type === 'SCCRQ' && packet.ns === 0) {
      return this.receiveSccrq(packet, addresses, message.avps, existing);
    }
    const isOpening = ({ state, peer }: Tunnel) =>
      state === 'wait-ctl-reply' && sameAddress(peer, from);
    const tunnel =
      existing ?? (message.type === 'StopCCN' ? this.tunnels.find(isOpening) : undefined);
    if (tunnel) this.deliver(tunnel, packet, addresses);
    else this.drop('stranger', from, `${message.name} outside a tunnel`);
  }

  /**
   * Handles an SCCRQ. A restarted peer may reuse its old port and tunnel ID, so only the state of
   * the `existing` tunnel distinguishes a new SCCRQ from a duplicate. The existing tunnel is kept
   * until the new one is established, because an SCCRQ does not authenticate its sender.
   */
  private receiveSccrq(
    packet: ControlPacket,
    addresses: PacketAddresses,
    avps: Avps,
    existing?: Tunnel,
  ): void {
    if (existing && mayBeDuplicate(existing, avps, this.context.clock.now())) {
      return this.deliver(existing, packet, addresses);
    }
    const { host, port } = addresses.from;
    const admission = this.options.admit(addresses.from, avps);
    if (typeof admission === 'string') this.drop('stranger', addresses.from, admission);
    else this.deliver(this.create({ host, port }, admission), packet, addresses);
  }

  /**
   * Returns the newest tunnel with this sender whose peer ID is the message's Assigned Tunnel ID.
   */
  private findByPeer(from: Address, { body }: ControlPacket): Tunnel | undefined {
    return this.tunnels.findLast((tunnel) => {
      if (!sameAddress(tunnel.peer, from) || tunnel.state === 'wait-ctl-reply') return false;
      // Decode with this tunnel's secret, because the Assigned Tunnel ID AVP may be hidden.
      const message = decodeMessage(body, tunnel.settings.secret);
      return message.kind === 'message' && tunnel.peerId === (message.avps.assignedTunnelId ?? 0);
    });
  }

  /**
   * Discards the other tunnels that have the same peer address and peer ID. A peer that reuses an
   * ID has lost the state of its earlier tunnel, and would confuse the two.
   */
  private discardReplacedTunnels(tunnel: Tunnel): void {
    for (const other of this.tunnels) {
      const isSame = other.peerId === tunnel.peerId && sameAddress(other.peer, tunnel.peer);
      if (isSame && other !== tunnel) other.discard('the peer has restarted');
    }
  }

  private deliver(
    tunnel: Tunnel,
    packet: ControlPacket,
    { from, localHost }: PacketAddresses,
  ): void {
    const message = packet.body.length
      ? decodeMessage(packet.body, tunnel.settings.secret)
      : undefined;
    if (message?.kind === 'malformed') return this.drop('malformed', from, message.problem);
    tunnel.localHost ??= localHost;
    tunnel.receiveControl(packet, message, from);
  }

  private drop(reason: 'malformed' | 'stranger', from: Address, problem: string): void {
    this.context.counters.drops[reason]++;
    const message = `dropped a packet from ${formatAddress(from)}: ${problem}`;
    warn(this.context, null, `${reason}-packet`, message);
  }

  private emitTrace(direction: 'sent' | 'received', bytes: Buffer, peer: Address, tunnel?: Tunnel) {
    const packet = decodePacket(bytes);
    if (packet.kind !== 'control') return;
    const { tunnelId, sessionId, ns, nr, body } = packet;
    const message = body.length ? decodeMessage(body, tunnel?.settings.secret) : undefined;
    if (message?.kind === 'malformed') return;
    emit(this.context, null, {
      event: 'control',
      direction,
      peer: formatAddress(peer),
      message: message?.name ?? 'ZLB',
      tunnelId,
      sessionId,
      ns,
      nr,
      avps: message ? describeAvps(message) : [],
    });
  }
}
