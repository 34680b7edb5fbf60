import { emit, warn, type Context } from '../core/context.js';
import { formatAddress, sameAddress, type Address, type Network } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import { decodeMessage, describeAvps } from './codec.js';
import type { TunnelSettings } from './handshake.js';
import { freeId } from './ids.js';
import { decodePacket, type ControlPacket } from './packet.js';
import { Tunnel, type TunnelOwner, type Wire } from './tunnel.js';

/** Closed tunnels stay to acknowledge repeats. Past this many, the oldest goes early. */
const MAX_CLOSING_TUNNELS = 256;

export interface Admission {
  settings: TunnelSettings;
  owner: TunnelOwner;
  onCreated?: (tunnel: Tunnel) => void;
}

export interface EndpointOptions {
  network: Network;
  /** Emit a `control` event for each control message. */
  trace?: boolean | undefined;
  /** Decides on a peer's SCCRQ. A string is the reason to ignore it. */
  admit(from: Address, avps: Avps): Admission | string;
}

/** All the tunnels on one UDP port: checks each packet and hands it to its tunnel. */
export class Endpoint {
  private readonly byId = new Map<number, Tunnel>();
  private readonly wire: Wire;

  constructor(
    private readonly context: Context,
    private readonly options: EndpointOptions,
  ) {
    const { network } = options;
    this.wire = {
      sendData: (packet, to) => network.send(packet, to),
      sendControl: (packet, tunnel) => {
        network.send(packet, tunnel.peer);
        if (options.trace) this.trace('sent', packet, tunnel.peer, tunnel);
      },
      forget: (tunnel) => this.byId.delete(tunnel.id),
    };
    network.onPacket((packet, from) => this.receive(packet, from));
  }

  get tunnels(): Tunnel[] {
    return [...this.byId.values()];
  }

  /** Whether every control message has been acknowledged. */
  get settled(): boolean {
    return this.tunnels.every((tunnel) => tunnel.backlog === 0);
  }

  create(peer: Address, { settings, owner, onCreated }: Admission): Tunnel {
    const closing = this.tunnels.filter(({ state }) => state === 'closing');
    if (closing.length >= MAX_CLOSING_TUNNELS) closing[0]?.discard('closed');
    // Random, so that a stranger off the path has something to guess.
    const id = freeId(this.byId, this.context.random(2).readUInt16BE(0));
    const tunnel = new Tunnel(this.context, { id, peer, settings, owner, wire: this.wire });
    this.byId.set(id, tunnel);
    onCreated?.(tunnel);
    return tunnel;
  }

  /** Sends StopCCN on each tunnel whose peer has been heard from. */
  closeAll(resultCode: ResultCode): void {
    for (const tunnel of this.tunnels) {
      if (tunnel.peerId === 0) tunnel.discard('stopping');
      else tunnel.close(resultCode);
    }
  }

  /** Drops every tunnel and its timers at once. */
  discardAll(): void {
    for (const tunnel of this.tunnels) tunnel.discard('stopping');
  }

  private receive(bytes: Buffer, from: Address): void {
    const packet = decodePacket(bytes);
    if (packet.kind === 'malformed') return this.drop('malformed', from, packet.problem);
    const tunnel = this.byId.get(packet.tunnelId);
    if (packet.kind === 'control' && this.options.trace) {
      this.trace('received', bytes, from, tunnel);
    }

    if (packet.kind === 'control' && packet.tunnelId === 0) {
      this.receiveUnaddressed(packet, from);
    } else if (!tunnel?.listensTo(from)) {
      this.drop('stranger', from, 'it belongs to no tunnel with that address');
    } else if (packet.kind === 'data') {
      tunnel.receiveData(packet);
    } else {
      this.deliver(tunnel, packet, from);
    }
  }

  /** Tunnel ID 0: an SCCRQ, a repeat of one, or a StopCCN from a peer that got no answer. */
  private receiveUnaddressed(packet: ControlPacket, from: Address): void {
    const message = decodeMessage(packet.body);
    if (message.kind === 'malformed') return this.drop('malformed', from, message.problem);
    const known = this.findByPeer(from, packet);
    if (known) return this.deliver(known, packet, from);
    if (message.type !== 'SCCRQ' || packet.ns !== 0) {
      return this.drop('stranger', from, `${message.name} outside a tunnel`);
    }
    const admission = this.options.admit(from, message.avps);
    if (typeof admission === 'string') this.drop('stranger', from, admission);
    else this.deliver(this.create({ host: from.host, port: from.port }, admission), packet, from);
  }

  private findByPeer(from: Address, { body }: ControlPacket): Tunnel | undefined {
    return this.tunnels.find((tunnel) => {
      if (!sameAddress(tunnel.peer, from)) return false;
      // The ID may be hidden, and then only the tunnel's secret reveals it.
      const message = decodeMessage(body, tunnel.settings.secret);
      if (message.kind === 'malformed') return false;
      if (tunnel.state === 'wait-ctl-reply') return message.type === 'StopCCN';
      // A peer that starts again may use its old ID.
      if (tunnel.state === 'closing' && tunnel.backlog === 0 && message.type === 'SCCRQ') {
        return false;
      }
      return tunnel.peerId === (message.avps.assignedTunnelId ?? 0);
    });
  }

  private deliver(tunnel: Tunnel, packet: ControlPacket, from: Address): void {
    const message = packet.body.length
      ? decodeMessage(packet.body, tunnel.settings.secret)
      : undefined;
    if (message?.kind === 'malformed') this.drop('malformed', from, message.problem);
    else tunnel.receiveControl(packet, message, from);
  }

  private drop(reason: 'malformed' | 'stranger', from: Address, problem: string): void {
    this.context.counters.drops[reason]++;
    const message = `dropped a packet from ${formatAddress(from)}: ${problem}`;
    warn(this.context, null, `${reason}-packet`, message);
  }

  private trace(direction: 'sent' | 'received', bytes: Buffer, peer: Address, tunnel?: Tunnel) {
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
