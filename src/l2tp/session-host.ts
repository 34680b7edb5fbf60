import type { Context } from '../core/context.js';
import type { Address } from '../core/network.js';
import type { ResultCode } from './avp-values.js';
import type { Avps } from './avps.js';
import type { Outgoing } from './channel.js';
import type { Message } from './messages.js';

export type Role = 'lac' | 'lns';

/** A session's view of its tunnel. */
export interface SessionHost {
  readonly context: Context;
  readonly role: Role;
  readonly peer: Address;
  /** The peer's SCCRQ or SCCRP. */
  readonly peerAvps: Avps;
  /** Control messages that the peer has yet to acknowledge. */
  readonly backlog: number;
  /** Whether it is up, and its peer has not stopped answering. */
  readonly responsive: boolean;
  /** Returns the message as encoded. */
  send(message: Message, envelope: Omit<Outgoing, 'body'>): Buffer;
  /** Takes back a session's messages, of those that were never sent. */
  withdraw(sessionId: number): void;
  sendData(sessionId: number, frame: Buffer, ns: number | undefined): void;
  /** Sends StopCCN after what is queued, which clears every session. */
  close(resultCode: ResultCode): void;
}
