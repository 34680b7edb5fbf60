import type { CallEnd } from '../core/events.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import type { ReceivedMessage } from './codec.js';
import { freeId } from './ids.js';
import type { MessageType } from './messages.js';
import type { DataPacket } from './packet.js';
import { CdnResult, GeneralError, StopResult } from './result-codes.js';
import { Session, type SessionListener } from './session.js';
import type { SessionHost } from './session-host.js';

/** A peer that keeps asking for sessions must keep up with our answers. */
const MAX_BACKLOG = 8192;

/** The sessions of one tunnel: finds the one that a message is for, or makes it. */
export class SessionTable {
  /** Whether the peer has ever spoken of a session. */
  used = false;
  private readonly byId = new Map<number, Session>();
  /** The requests that we gave up, by our ID, each with the CDN that its reply will get. */
  private readonly givenUp = new Map<number, ResultCode>();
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

  /** Whether there is a session that the peer has agreed to. */
  get busy(): boolean {
    return [...this.byId.values()].some(({ peerId }) => peerId !== 0);
  }

  request(type: 'ICRQ' | 'OCRQ', avps: Avps, listener: SessionListener): Session {
    const session = this.create();
    session.listener = listener;
    session.request(type, avps);
    return session;
  }

  receive(sessionId: number, type: MessageType, message: ReceivedMessage): void {
    this.used = true;
    if (sessionId === 0 && (type === 'ICRQ' || type === 'OCRQ')) return this.accept(type, message);
    // A CDN sent before the peer knew our ID names the call by the peer's own.
    const early = sessionId === 0 && type === 'CDN';
    const id = (early && this.findByPeerId(message.avps.assignedSessionId)?.id) || sessionId;
    // No MDMST may follow a CDN (RFC 3573 section 3.1), even if our own CDN is queued behind it.
    if (type === 'CDN') this.tunnel.withdraw(id);
    if (this.givenUp.has(id)) return this.settle(id, type, message.avps);
    // An unknown ID is a message that crossed our CDN, which already tells the peer all.
    this.byId.get(id)?.receive(type, message);
  }

  receiveData(packet: DataPacket): void {
    const session = this.byId.get(packet.sessionId);
    if (session) session.receiveData(packet);
    else this.tunnel.context.counters.drops['no-session']++;
  }

  clear(end: CallEnd): void {
    for (const session of [...this.byId.values()]) session.lose(end);
  }

  private accept(type: 'ICRQ' | 'OCRQ', { avps, violation }: ReceivedMessage): void {
    const { tunnel } = this;
    if (tunnel.backlog > MAX_BACKLOG) {
      const message = 'too many control messages are unacknowledged';
      tunnel.close({ result: StopResult.generalError, error: GeneralError.noResources, message });
      return;
    }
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

  private settle(id: number, type: MessageType, { assignedSessionId }: Avps): void {
    if (type !== 'ICRP' && type !== 'OCRP' && type !== 'CDN') return;
    const avps = { resultCode: this.givenUp.get(id), assignedSessionId: id };
    this.givenUp.delete(id);
    if (type === 'CDN' || !assignedSessionId) return;
    this.tunnel.send({ type: 'CDN', avps }, { sessionId: assignedSessionId, owner: id });
  }

  private findByPeerId(peerId: number | undefined): Session | undefined {
    return peerId
      ? [...this.byId.values()].find((session) => session.peerId === peerId)
      : undefined;
  }

  private create(): Session {
    // In turn, so that an ID is not used again while its last call's packets are on their way.
    const id = (this.lastId = freeId(this.byId, this.lastId + 1));
    const session = new Session(this.tunnel, id, (owed) => {
      this.byId.delete(id);
      if (owed) this.givenUp.set(id, owed);
    });
    this.givenUp.delete(id);
    this.byId.set(id, session);
    return session;
  }
}
