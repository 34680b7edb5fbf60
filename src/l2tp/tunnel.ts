import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import { sameAddress, type Address } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import { Channel, retransmissionCycleMs, type Outgoing } from './channel.js';
import { encodeMessage, type Hiding, type ReceivedMessage } from './codec.js';
import { Handshake, type TunnelSettings } from './handshake.js';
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

/** Some NATs forget after 30 s, and a HELLO may need a few tries. */
const WARM_MS = 10_000;

export interface TunnelOwner {
  role: Role;
  up(tunnel: Tunnel): void;
  /** Called once, whether or not it was ever up, and before its sessions hear of it. */
  down(tunnel: Tunnel, reason: string): void;
  /** The peer asks for a session: ICRQ at an LNS, OCRQ at a LAC. Reply to it or close it. */
  requested(session: Session, avps: Avps): void;
}

/** A tunnel's view of its endpoint. */
export interface Wire {
  sendControl(packet: Buffer, tunnel: Tunnel): void;
  sendData(packet: Buffer, to: Address): void;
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
  peerId = 0;
  peerAvps: Avps = {};

  private readonly owner: TunnelOwner;
  private readonly wire: Wire;
  private readonly handshake: Handshake;
  private readonly hiding: Hiding | undefined;
  private readonly channel: Channel<Delivery>;
  private readonly hello: Timer;
  /** Limits the opening handshake, and later the stay in `closing`. */
  private readonly deadline: Timer;
  private lastHeard = 0;
  private lastSent = 0;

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
    this.hello = new Timer(clock, () => this.checkSilence());
    this.deadline = new Timer(clock, () => this.discard('no answer'));
    this.deadline.start(retransmissionCycleMs(settings.retransmits));
    this.channel = new Channel(clock, settings.retransmits, {
      transmit: (packet) =>
        wire.sendControl(encodeControl({ tunnelId: this.peerId, ...packet }), this),
      deliver: (delivery) => this.handle(delivery),
      retransmitted: () => context.counters.retransmissions++,
      timedOut: () => this.discard('no answer'),
    });
  }

  get backlog(): number {
    return this.channel.backlog;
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

  keepWarm(): void {
    if (this.context.clock.now() - this.lastSent >= WARM_MS) this.probe();
  }

  send(message: Message, envelope: Omit<Outgoing, 'body'> = { sessionId: 0 }): Buffer {
    const body = encodeMessage(message, this.hiding);
    this.lastSent = this.context.clock.now();
    this.channel.send({ body, ...envelope });
    return body;
  }

  withdraw(sessionId: number): void {
    this.channel.withdraw(sessionId);
  }

  sendData(sessionId: number, frame: Buffer, ns: number | undefined): void {
    this.lastSent = this.context.clock.now();
    this.wire.sendData(encodeData(this.peerId, sessionId, frame, ns), this.peer);
  }

  /** Section 8.1: the answer to an SCCRQ may come from another port, which then stays. */
  listensTo(from: Address): boolean {
    if (this.state === 'wait-ctl-reply') return from.host === this.peer.host;
    return sameAddress(from, this.peer);
  }

  receiveControl(packet: ControlPacket, message: ReceivedMessage | undefined, from: Address): void {
    this.lastHeard = this.context.clock.now();
    if (message && packet.ns === 0 && this.peerId === 0) {
      this.peer = { host: from.host, port: from.port };
      this.peerId = message.avps.assignedTunnelId ?? 0;
    }
    this.channel.receive(packet.ns, packet.nr, message && { sessionId: packet.sessionId, message });
  }

  receiveData(packet: DataPacket): void {
    this.lastHeard = this.context.clock.now();
    this.sessions.receiveData(packet);
  }

  private handle({ sessionId, message }: Delivery): void {
    const { type, avps, violation } = message;
    if (this.state === 'closing') return;
    if (type === 'StopCCN') {
      this.channel.abandon();
      this.goDown(`the peer sent ${describeResult(type, avps.resultCode)}`);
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
    this.hello.start(this.settings.helloIntervalMs);
    this.owner.up(this);
  }

  /** Reads the time of the last packet instead of restarting a timer for each one. */
  private checkSilence(): void {
    const interval = this.settings.helloIntervalMs;
    const remaining = Math.round(this.lastHeard + interval - this.context.clock.now());
    if (remaining <= 0) this.probe();
    this.hello.start(remaining > 0 ? remaining : interval);
  }

  /** Section 5.7: the channel runs for one more cycle, to repeat or acknowledge the StopCCN. */
  private goDown(reason: string): void {
    if (this.state === 'closing') return;
    this.state = 'closing';
    this.hello.stop();
    this.deadline.start(retransmissionCycleMs(this.settings.retransmits));
    this.owner.down(this, reason);
    this.sessions.clear({ reason: 'tunnel-lost', detail: reason });
  }
}
