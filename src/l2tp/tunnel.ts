import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import { sameAddress, type Address } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import { Channel, retransmissionCycleMs } from './channel.js';
import { encodeMessage, type Hiding, type ReceivedMessage } from './codec.js';
import { Handshake, type TunnelSettings } from './handshake.js';
import { Liveness } from './liveness.js';
import { MESSAGES, type Message, type MessageType } from './messages.js';
import type { OutgoingMessage, ReportSource } from './outgoing-queue.js';
import { encodeControl, encodeData, type ControlPacket, type DataPacket } from './packet.js';
import { describeResult, GeneralError, StopResult } from './result-codes.js';
import type { Session } from './session.js';
import type { Role, SessionHost } from './session-host.js';
import { SessionTable } from './session-table.js';

/**
 * The states of RFC 2661 section 7.2.1, plus `closing`, in which StopCCN is still being delivered.
 */
export type TunnelState = 'idle' | 'wait-ctl-reply' | 'wait-ctl-conn' | 'established' | 'closing';

/** The reason for the end of a tunnel whose peer has not answered. */
export const NO_ANSWER = 'no answer';

/** A peer that acknowledges slowly never times out, so this limits what can wait for it. */
const MAX_BACKLOG = 8192;

const EXPECTED_MESSAGE: Partial<Record<TunnelState, MessageType>> = {
  idle: 'SCCRQ',
  'wait-ctl-reply': 'SCCRP',
  'wait-ctl-conn': 'SCCCN',
};

export interface TunnelOwner {
  role: Role;
  onTunnelUp(tunnel: Tunnel): void;
  /**
   * Called once when the tunnel goes down, even if it never came up, and before its sessions are
   * closed. `stopResult` is the result code of the peer's StopCCN, if it sent one.
   */
  onTunnelDown(tunnel: Tunnel, reason: string, stopResult: number | undefined): void;
  /** The peer has stopped responding, but the retransmission limit has not been reached yet. */
  onTunnelStalled?(tunnel: Tunnel): void;
  /**
   * A control packet was received, and the tunnel has no sessions and no unacknowledged messages.
   */
  onTunnelEmpty?(tunnel: Tunnel): void;
  /** The peer requests a session: ICRQ at an LNS, OCRQ at a LAC. Call its `reply` or `close`. */
  onSessionRequest(session: Session, avps: Avps): void;
}

/** The interface through which a tunnel uses its endpoint. */
export interface TunnelTransport {
  sendControl(packet: Buffer, tunnel: Tunnel): void;
  sendData(packet: Buffer, tunnel: Tunnel): void;
  onEstablished(tunnel: Tunnel): void;
  remove(tunnel: Tunnel): void;
}

export interface TunnelOptions {
  id: number;
  peer: Address;
  settings: TunnelSettings;
  owner: TunnelOwner;
  transport: TunnelTransport;
}

interface Delivery {
  sessionId: number;
  message: ReceivedMessage;
}

/** One L2TP control connection, in either role and opened by either end. */
export class Tunnel implements SessionHost {
  readonly id: number;
  readonly settings: TunnelSettings;
  readonly role: Role;
  readonly sessions: SessionTable;
  state: TunnelState = 'idle';
  peer: Address;
  /** The local address that the peer first sent to. It must not change (RFC 2661 section 8.1). */
  localHost: string | undefined;
  peerId = 0;
  /** When the peer first used our tunnel ID, which shows that it received our SCCRQ or SCCRP. */
  idConfirmedAt: number | undefined;
  peerAvps: Avps = {};
  /** For each AVP of the peer's SCCRQ or SCCRP that was ignored, the reason. */
  ignoredPeerAvps: readonly string[] = [];

  private readonly owner: TunnelOwner;
  private readonly transport: TunnelTransport;
  private readonly handshake: Handshake;
  private readonly hiding: Hiding | undefined;
  private readonly channel: Channel<Delivery>;
  private readonly liveness: Liveness;
  /** Limits the duration of the opening handshake, and later the time spent in `closing`. */
  private readonly deadlineTimer: Timer;

  constructor(
    readonly context: Context,
    { id, peer, settings, owner, transport }: TunnelOptions,
  ) {
    this.id = id;
    this.peer = peer;
    this.settings = settings;
    this.role = owner.role;
    this.owner = owner;
    this.transport = transport;
    const { clock, random } = context;
    const { secret, hideAvps } = settings;
    this.hiding = hideAvps && secret ? { secret, random } : undefined;
    this.handshake = new Handshake(settings, random);
    this.sessions = new SessionTable(this, (session, avps) =>
      owner.onSessionRequest(session, avps),
    );
    this.liveness = new Liveness(clock, settings.helloIntervalMs, {
      probe: () => this.probe(),
      onStalled: () => owner.onTunnelStalled?.(this),
      needsNatKeepalive: () => this.role === 'lac' && this.sessions.size > 0,
    });
    this.deadlineTimer = new Timer(clock, () => this.discard(NO_ANSWER));
    this.deadlineTimer.start(retransmissionCycleMs(settings.retransmits));
    this.channel = new Channel(clock, settings.retransmits, {
      transmit: (packet) =>
        transport.sendControl(encodeControl({ tunnelId: this.peerId, ...packet }), this),
      deliver: (delivery) => this.handle(delivery),
      onRetransmit: () => {
        context.counters.retransmissions++;
        if (this.state === 'established') this.liveness.onRetransmit();
      },
      onTimeout: () => this.discard(NO_ANSWER),
    });
  }

  /** The number of control messages that are queued, or sent and not yet acknowledged. */
  get backlog(): number {
    return this.channel.backlog;
  }

  get responsive(): boolean {
    return this.state === 'established' && !this.liveness.isStalled;
  }

  open(tieBreaker?: Buffer): void {
    this.state = 'wait-ctl-reply';
    this.send({ type: 'SCCRQ', avps: { ...this.handshake.startAvps(this.id), tieBreaker } });
  }

  /** Sends StopCCN after the queued messages. This clears every session. */
  close(resultCode: ResultCode): void {
    if (this.state === 'closing') return;
    this.send({ type: 'StopCCN', avps: { assignedTunnelId: this.id, resultCode } });
    this.enterClosing(resultCode.message ?? describeResult('StopCCN', resultCode));
  }

  /** Sends StopCCN to a peer that has stopped acknowledging, and removes the tunnel at once. */
  abort(resultCode: ResultCode & { message: string }): void {
    const avps = { assignedTunnelId: this.id, resultCode };
    this.channel.sendLast(this.encode({ type: 'StopCCN', avps }));
    this.discard(resultCode.message);
  }

  /** Removes the tunnel without sending anything to the peer. */
  discard(reason: string): void {
    this.channel.stopSending();
    this.enterClosing(reason);
    this.deadlineTimer.stop();
    this.transport.remove(this);
  }

  /** Sends a HELLO to check that the peer is alive, unless another message is unacknowledged. */
  probe(): void {
    if (this.state === 'established' && this.backlog === 0) this.send({ type: 'HELLO', avps: {} });
  }

  /** Retransmits the unacknowledged messages now. Use it when a call is waiting for the tunnel. */
  resend(): void {
    this.channel.resend();
  }

  /**
   * Retries the unacknowledged messages without backoff, so that a dead tunnel times out sooner.
   * Use it when the peer is responding on another tunnel.
   */
  retryWithoutBackoff(): void {
    this.channel.retryWithoutBackoff();
  }

  encode(message: Message): Buffer {
    return encodeMessage(message, this.hiding);
  }

  send(message: Message, envelope: Omit<OutgoingMessage, 'body'> = { sessionId: 0 }): void {
    this.sendEncoded({ body: this.encode(message), ...envelope });
  }

  sendEncoded(message: OutgoingMessage): void {
    this.liveness.onControlSent();
    this.channel.send(message);
  }

  sendReports(sessionId: number, source: ReportSource): void {
    this.liveness.onControlSent();
    this.channel.sendReports(sessionId, source);
  }

  withdraw(sessionId: number): void {
    this.channel.withdraw(sessionId);
  }

  sendData(sessionId: number, frame: Buffer, ns: number | undefined): void {
    this.liveness.onDataSent();
    this.transport.sendData(encodeData(this.peerId, sessionId, frame, ns), this);
  }

  /**
   * Returns whether the tunnel accepts packets from this address. The reply to an SCCRQ may come
   * from another port, which is then used for the life of the tunnel (RFC 2661 section 8.1).
   */
  acceptsPacketFrom(from: Address): boolean {
    if (this.state === 'wait-ctl-reply') return from.host === this.peer.host;
    return sameAddress(from, this.peer);
  }

  receiveControl(packet: ControlPacket, message: ReceivedMessage | undefined, from: Address): void {
    // Ignore an SCCRP that assigns a different tunnel ID. A peer that restarted between
    // retransmissions of our SCCRQ replies twice, and the second reply is for another tunnel.
    const assignedId = message?.type === 'SCCRP' ? message.avps.assignedTunnelId : undefined;
    if (this.peerId !== 0 && (assignedId ?? this.peerId) !== this.peerId) return;
    this.liveness.onPacketReceived();
    if (packet.tunnelId === this.id) this.idConfirmedAt ??= this.context.clock.now();
    if (message && packet.ns === 0 && this.peerId === 0) {
      this.peer = { host: from.host, port: from.port };
      this.peerId = message.avps.assignedTunnelId ?? 0;
    }
    this.channel.receive(packet.ns, packet.nr, message && { sessionId: packet.sessionId, message });
    if (this.backlog > MAX_BACKLOG) {
      const message = 'too many control messages are unacknowledged';
      this.close({ result: StopResult.generalError, error: GeneralError.noResources, message });
    } else if (this.state === 'established' && this.sessions.size + this.backlog === 0) {
      this.owner.onTunnelEmpty?.(this);
    }
  }

  receiveData(packet: DataPacket): void {
    this.liveness.onPacketReceived();
    this.sessions.receiveData(packet);
  }

  private handle({ sessionId, message }: Delivery): void {
    const { type, avps, violation } = message;
    if (this.state === 'closing') {
      // Withdraw the session's messages that are queued ahead of our StopCCN. One may be an MDMST,
      // which must not be sent after a CDN.
      if (type === 'CDN') this.withdraw(sessionId);
    } else if (type === 'StopCCN') {
      this.channel.stopSending();
      const stopResult = avps.resultCode?.result ?? 0;
      this.enterClosing(`the peer sent ${describeResult(type, avps.resultCode)}`, stopResult);
    } else if (!type) {
      if (!message.mandatory) return;
      const error = { error: GeneralError.badValue, message: `unknown mandatory ${message.name}` };
      this.close({ result: StopResult.generalError, ...error });
    } else if (MESSAGES[type].scope === 'session' && this.state === 'established') {
      this.sessions.receive(sessionId, type, message);
    } else if (violation) {
      this.close({ result: StopResult.generalError, ...violation });
    } else if (type === EXPECTED_MESSAGE[this.state]) {
      this.advanceHandshake(type as 'SCCRQ' | 'SCCRP' | 'SCCCN', message);
    } else if (type !== 'HELLO' && MESSAGES[type].mandatory) {
      this.close({ result: StopResult.stateError, message: `${type} in state ${this.state}` });
    }
  }

  private advanceHandshake(type: 'SCCRQ' | 'SCCRP' | 'SCCCN', message: ReceivedMessage): void {
    const { avps, ignored } = message;
    const rejection = this.handshake.validate(type, avps);
    if (rejection) return this.close(rejection);
    if (type !== 'SCCCN') {
      this.peerAvps = avps;
      this.ignoredPeerAvps = ignored;
      this.channel.setPeerWindow(avps.receiveWindowSize);
    }
    if (type === 'SCCRQ') {
      this.state = 'wait-ctl-conn';
      const response = this.handshake.responseAvps('SCCRP', avps);
      this.send({ type: 'SCCRP', avps: { ...this.handshake.startAvps(this.id), ...response } });
      return;
    }
    if (type === 'SCCRP') {
      this.send({ type: 'SCCCN', avps: this.handshake.responseAvps('SCCCN', avps) });
    }
    this.state = 'established';
    this.deadlineTimer.stop();
    this.liveness.start();
    this.transport.onEstablished(this);
    this.owner.onTunnelUp(this);
  }

  /**
   * Enters `closing`. The channel keeps running for one more retransmission cycle, to retransmit or
   * acknowledge the StopCCN (RFC 2661 section 5.7).
   */
  private enterClosing(reason: string, stopResult?: number): void {
    if (this.state === 'closing') return;
    this.state = 'closing';
    this.liveness.stop();
    this.deadlineTimer.start(retransmissionCycleMs(this.settings.retransmits));
    this.owner.onTunnelDown(this, reason, stopResult);
    this.sessions.clear({ reason: 'tunnel-lost', detail: reason });
  }
}
