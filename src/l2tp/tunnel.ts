import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import { sameAddress, type Address } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import { Channel, retransmissionCycleMs, type Outgoing } from './channel.js';
import { encodeMessage, type Hiding, type ReceivedMessage } from './codec.js';
import { Handshake, type TunnelSettings } from './handshake.js';
import { Liveness } from './liveness.js';
import { MESSAGES, type Message, type MessageType } from './messages.js';
import { encodeControl, encodeData, type ControlPacket, type DataPacket } from './packet.js';
import { describeResult, GeneralError, StopResult } from './result-codes.js';
import type { Session } from './session.js';
import type { Role, SessionHost } from './session-host.js';
import { SessionTable } from './session-table.js';

/** RFC 2661 section 7.2.1, and `closing`, in which a StopCCN is still being delivered. */
export type TunnelState = 'idle' | 'wait-ctl-reply' | 'wait-ctl-conn' | 'established' | 'closing';

const AWAITED: Partial<Record<TunnelState, MessageType>> = {
  idle: 'SCCRQ',
  'wait-ctl-reply': 'SCCRP',
  'wait-ctl-conn': 'SCCCN',
};

export interface TunnelOwner {
  role: Role;
  up(tunnel: Tunnel): void;
  /**
   * Called once, whether or not it was ever up, and before its sessions hear of it. `cleared`: the
   * peer closed it, and named no fault.
   */
  down(tunnel: Tunnel, reason: string, cleared: boolean): void;
  /** The peer has stopped answering, though it is too early to give it up. */
  stalled?(tunnel: Tunnel): void;
  /** The peer has been heard from, and the tunnel has no session and nothing left to send. */
  empty?(tunnel: Tunnel): void;
  /** The peer asks for a session: ICRQ at an LNS, OCRQ at a LAC. Reply to it or close it. */
  requested(session: Session, avps: Avps): void;
}

/** A tunnel's view of its endpoint. */
export interface Wire {
  sendControl(packet: Buffer, tunnel: Tunnel): void;
  sendData(packet: Buffer, tunnel: Tunnel): void;
  established(tunnel: Tunnel): void;
  forget(tunnel: Tunnel): void;
}

export interface TunnelOptions {
  id: number;
  peer: Address;
  settings: TunnelSettings;
  owner: TunnelOwner;
  wire: Wire;
}

interface Delivery {
  sessionId: number;
  message: ReceivedMessage;
}

/** One control connection, in either role and whichever end opened it. */
export class Tunnel implements SessionHost {
  readonly id: number;
  readonly settings: TunnelSettings;
  readonly role: Role;
  readonly sessions: SessionTable;
  state: TunnelState = 'idle';
  peer: Address;
  /** Our own address, once the peer has used it. Section 8.1 wants it kept. */
  localHost: string | undefined;
  peerId = 0;
  /** When the peer first used our ID, which shows that it has had our SCCRQ or SCCRP. */
  addressedAt: number | undefined;
  peerAvps: Avps = {};

  private readonly owner: TunnelOwner;
  private readonly wire: Wire;
  private readonly handshake: Handshake;
  private readonly hiding: Hiding | undefined;
  private readonly channel: Channel<Delivery>;
  private readonly liveness: Liveness;
  /** Limits the opening handshake, and later the stay in `closing`. */
  private readonly deadline: Timer;

  constructor(
    readonly context: Context,
    { id, peer, settings, owner, wire }: TunnelOptions,
  ) {
    this.id = id;
    this.peer = peer;
    this.settings = settings;
    this.role = owner.role;
    this.owner = owner;
    this.wire = wire;
    const { clock, random } = context;
    const { secret, hideAvps } = settings;
    this.hiding = hideAvps && secret ? { secret, random } : undefined;
    this.handshake = new Handshake(settings, random);
    this.sessions = new SessionTable(this, (session, avps) => owner.requested(session, avps));
    this.liveness = new Liveness(clock, settings.helloIntervalMs, {
      probe: () => this.probe(),
      stalled: () => owner.stalled?.(this),
      keepsWarm: () => this.role === 'lac' && this.sessions.size > 0,
    });
    this.deadline = new Timer(clock, () => this.discard('no answer'));
    this.deadline.start(retransmissionCycleMs(settings.retransmits));
    this.channel = new Channel(clock, settings.retransmits, {
      transmit: (packet) =>
        wire.sendControl(encodeControl({ tunnelId: this.peerId, ...packet }), this),
      deliver: (delivery) => this.handle(delivery),
      retransmitted: () => {
        context.counters.retransmissions++;
        if (this.state === 'established') this.liveness.retransmitted();
      },
      timedOut: () => this.discard('no answer'),
    });
  }

  get backlog(): number {
    return this.channel.backlog;
  }

  get responsive(): boolean {
    return this.state === 'established' && !this.liveness.stalled;
  }

  open(tieBreaker?: Buffer): void {
    this.state = 'wait-ctl-reply';
    this.send({ type: 'SCCRQ', avps: { ...this.handshake.introduction(this.id), tieBreaker } });
  }

  close(resultCode: ResultCode): void {
    if (this.state === 'closing') return;
    this.send({ type: 'StopCCN', avps: { assignedTunnelId: this.id, resultCode } });
    this.goDown(resultCode.message ?? describeResult('StopCCN', resultCode));
  }

  /** Forgets the tunnel without a word to the peer. */
  discard(reason: string): void {
    this.channel.abandon();
    this.goDown(reason);
    this.deadline.stop();
    this.wire.forget(this);
  }

  /** Finds out soon whether the peer is still there. */
  probe(): void {
    if (this.state === 'established' && this.backlog === 0) this.send({ type: 'HELLO', avps: {} });
  }

  /** Repeats now what has not been acknowledged, as someone is waiting for it. */
  resend(): void {
    this.channel.resend();
  }

  /** The peer answers on another tunnel, so this one's silence need not be waited out. */
  hurry(): void {
    this.channel.hurry();
  }

  send(message: Message, envelope: Omit<Outgoing, 'body'> = { sessionId: 0 }): Buffer {
    const body = encodeMessage(message, this.hiding);
    this.liveness.sentControl();
    this.channel.send({ body, ...envelope });
    return body;
  }

  withdraw(sessionId: number): void {
    this.channel.withdraw(sessionId);
  }

  sendData(sessionId: number, frame: Buffer, ns: number | undefined): void {
    this.liveness.sentData();
    this.wire.sendData(encodeData(this.peerId, sessionId, frame, ns), this);
  }

  /** Section 8.1: the answer to an SCCRQ may come from another port, which then stays. */
  listensTo(from: Address): boolean {
    if (this.state === 'wait-ctl-reply') return from.host === this.peer.host;
    return sameAddress(from, this.peer);
  }

  receiveControl(packet: ControlPacket, message: ReceivedMessage | undefined, from: Address): void {
    // A peer that restarted amid our SCCRQ's repeats answers twice. The second is another tunnel's.
    const namedId = message?.type === 'SCCRP' ? message.avps.assignedTunnelId : undefined;
    if (this.peerId !== 0 && (namedId ?? this.peerId) !== this.peerId) return;
    this.liveness.heard();
    if (packet.tunnelId === this.id) this.addressedAt ??= this.context.clock.now();
    if (message && packet.ns === 0 && this.peerId === 0) {
      this.peer = { host: from.host, port: from.port };
      this.peerId = message.avps.assignedTunnelId ?? 0;
    }
    this.channel.receive(packet.ns, packet.nr, message && { sessionId: packet.sessionId, message });
    if (this.state === 'established' && this.sessions.size + this.backlog === 0) {
      this.owner.empty?.(this);
    }
  }

  receiveData(packet: DataPacket): void {
    this.liveness.heard();
    this.sessions.receiveData(packet);
  }

  private handle({ sessionId, message }: Delivery): void {
    const { type, avps, violation } = message;
    if (this.state === 'closing') {
      // What waits in front of our StopCCN may be an MDMST, which must not follow a CDN.
      if (type === 'CDN') this.withdraw(sessionId);
    } else if (type === 'StopCCN') {
      this.channel.abandon();
      const cleared = (avps.resultCode?.result ?? 0) <= StopResult.clear;
      this.goDown(`the peer sent ${describeResult(type, avps.resultCode)}`, cleared);
    } else if (!type) {
      if (!message.mandatory) return;
      const error = { error: GeneralError.badValue, message: `unknown mandatory ${message.name}` };
      this.close({ result: StopResult.generalError, ...error });
    } else if (MESSAGES[type].scope === 'session' && this.state === 'established') {
      this.sessions.receive(sessionId, type, message);
    } else if (violation) {
      this.close({ result: StopResult.generalError, ...violation });
    } else if (type === AWAITED[this.state]) {
      this.advance(type as 'SCCRQ' | 'SCCRP' | 'SCCCN', avps);
    } else if (type !== 'HELLO' && MESSAGES[type].mandatory) {
      this.close({ result: StopResult.stateError, message: `${type} in state ${this.state}` });
    }
  }

  private advance(type: 'SCCRQ' | 'SCCRP' | 'SCCCN', avps: Avps): void {
    const objection = this.handshake.objection(type, avps);
    if (objection) return this.close(objection);
    if (type !== 'SCCCN') {
      this.peerAvps = avps;
      this.channel.setPeerWindow(avps.receiveWindowSize);
    }
    if (type === 'SCCRQ') {
      this.state = 'wait-ctl-conn';
      const response = this.handshake.response('SCCRP', avps);
      this.send({ type: 'SCCRP', avps: { ...this.handshake.introduction(this.id), ...response } });
      return;
    }
    if (type === 'SCCRP') {
      this.send({ type: 'SCCCN', avps: this.handshake.response('SCCCN', avps) });
    }
    this.state = 'established';
    this.deadline.stop();
    this.liveness.start();
    this.wire.established(this);
    this.owner.up(this);
  }

  /** Section 5.7: the channel runs for one more cycle, to repeat or acknowledge the StopCCN. */
  private goDown(reason: string, cleared = false): void {
    if (this.state === 'closing') return;
    this.state = 'closing';
    this.liveness.stop();
    this.deadline.start(retransmissionCycleMs(this.settings.retransmits));
    this.owner.down(this, reason, cleared);
    this.sessions.clear({ reason: 'tunnel-lost', detail: reason });
  }
}
