import type { CallEnd } from '../core/events.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import type { ReceivedMessage } from './codec.js';
import { findFreeId } from './ids.js';
import type { MessageType } from './messages.js';
import type { DataPacket } from './packet.js';
import { CdnResult } from './result-codes.js';
import { Session, type SessionListener } from './session.js';
import type { SessionHost } from './session-host.js';

/** The sessions of one tunnel. Passes each message to its session, or creates the session. */
export class SessionTable {
  /** Whether the peer has ever sent a session message on this tunnel. */
  wasUsed = false;
  private readonly byId = new Map<number, Session>();
  /**
   * The requests that we cancelled before the peer replied, by our session ID. Each value is the
   * result code of the CDN to send when the reply arrives.
   */
  private readonly deferredCdns = new Map<number, ResultCode>();
  private lastId: number;

  constructor(
    private readonly tunnel: SessionHost,
    private readonly onRequest: (session: Session, avps: Avps) => void,
  ) {
    this.lastId = tunnel.context.random(2).readUInt16BE(0);
  }

  get size(): number {
    return this.byId.size;
  }

  /** Whether there is a session to which the peer has assigned its own ID. */
  get hasAcceptedSession(): boolean {
    return [...this.byId.values()].some(({ peerId }) => peerId !== 0);
  }

  request(type: 'ICRQ' | 'OCRQ', avps: Avps, listener: SessionListener): Session {
    const session = this.create();
    session.listener = listener;
    session.request(type, avps);
    return session;
  }

  receive(sessionId: number, type: MessageType, message: ReceivedMessage): void {
    this.wasUsed = true;
    if (sessionId === 0 && (type === 'ICRQ' || type === 'OCRQ')) return this.accept(type, message);
    // A CDN sent before the peer learned our session ID identifies the call by the peer's own ID.
    const isEarlyCdn = sessionId === 0 && type === 'CDN';
    const id = (isEarlyCdn && this.findByPeerId(message.avps.assignedSessionId)?.id) || sessionId;
    // Withdraw the session's queued messages, even if our own CDN is among them: no MDMST may be
    // sent after a CDN is received (RFC 3573 section 3.1).
    if (type === 'CDN') this.tunnel.withdraw(id);
    if (this.deferredCdns.has(id)) return this.finishCancelledRequest(id, type, message.avps);
    // Ignore a message for an unknown ID. It crossed our CDN, so the peer needs no other reply.
    this.byId.get(id)?.receive(type, message);
  }

  receiveData(packet: DataPacket): void {
    const session = this.byId.get(packet.sessionId);
    if (session) session.receiveData(packet);
    else this.tunnel.context.counters.drops['no-session']++;
  }

  clear(end: CallEnd): void {
    for (const session of [...this.byId.values()]) session.closeWithoutCdn(end);
  }

  private accept(type: 'ICRQ' | 'OCRQ', { avps, violation }: ReceivedMessage): void {
    const { tunnel } = this;
    const session = this.create();
    session.peerId = avps.assignedSessionId ?? 0;
    if (violation) {
      session.close({ result: CdnResult.generalError, ...violation });
    } else if ((type === 'ICRQ') !== (tunnel.role === 'lns')) {
      session.close({ result: CdnResult.noFacilities, message: `this end does not take ${type}` });
    } else {
      this.onRequest(session, avps);
    }
  }

  private finishCancelledRequest(id: number, type: MessageType, { assignedSessionId }: Avps): void {
    if (type !== 'ICRP' && type !== 'OCRP' && type !== 'CDN') return;
    const avps = { resultCode: this.deferredCdns.get(id), assignedSessionId: id };
    this.deferredCdns.delete(id);
    if (type === 'CDN' || !assignedSessionId) return;
    this.tunnel.send({ type: 'CDN', avps }, { sessionId: assignedSessionId, localSessionId: id });
  }

  private findByPeerId(peerId: number | undefined): Session | undefined {
    return peerId
      ? [...this.byId.values()].find((session) => session.peerId === peerId)
      : undefined;
  }

  private create(): Session {
    // Allocate IDs in sequence, so that an ID is not reused while packets of its previous call may
    // still be in transit.
    const id = (this.lastId = findFreeId(this.byId, this.lastId + 1));
    const session = new Session(this.tunnel, id, (deferredCdn) => {
      this.byId.delete(id);
      if (deferredCdn) this.deferredCdns.set(id, deferredCdn);
    });
    this.deferredCdns.delete(id);
    this.byId.set(id, session);
    return session;
  }
}
