import type { Context } from '../core/context.js';
import type { Address } from '../core/network.js';
import type { Avps } from './avps.js';
import type { Message } from './messages.js';
import type { OutgoingMessage, ReportSource } from './outgoing-queue.js';

export type Role = 'lac' | 'lns';

/** The Tunnel ID and Session ID by which one end identifies a session. */
export interface SessionIds {
  tunnelId: number;
  sessionId: number;
}

/** The interface through which a session uses its tunnel. */
export interface SessionHost {
  readonly context: Context;
  readonly role: Role;
  /** The Tunnel IDs that this end and the peer assigned. */
  readonly id: number;
  readonly peerId: number;
  readonly peer: Address;
  /** The AVPs of the peer's SCCRQ or SCCRP. */
  readonly peerAvps: Avps;
  /** Whether the tunnel is established and not stalled. */
  readonly responsive: boolean;
  /** Encodes a message's AVPs, and hides some if this tunnel is set to. */
  encode(message: Message): Buffer;
  /** Queues a control message. */
  send(message: Message, envelope: Omit<OutgoingMessage, 'body'>): void;
  /** Sends a session's reports, whenever no other message is waiting. */
  sendReports(sessionId: number, source: ReportSource): void;
  /** Removes those of a session's messages that have not been sent yet. */
  withdraw(sessionId: number): void;
  sendData(sessionId: number, frame: Buffer, ns: number | undefined): void;
}
