/** One row for each control message of RFC 2661 section 6 and RFC 3573. */
import { IETF, LUCENT, type AvpName, type Avps } from './avps.js';

export interface MessageRow {
  vendor: number;
  code: number;
  /** The M bit of the message's Message Type AVP. */
  mandatory: boolean;
  scope: 'tunnel' | 'session';
  required: readonly AvpName[];
}

const tunnel = (code: number, ...required: AvpName[]): MessageRow => ({
  vendor: IETF,
  code,
  mandatory: true,
  scope: 'tunnel',
  required,
});

const session = (code: number, ...required: AvpName[]): MessageRow => ({
  ...tunnel(code, ...required),
  scope: 'session',
});

// The RFC requires more AVPs than these, and we send them. Real peers omit some, so a received
// message is required to have only the AVPs that we cannot work without.
export const MESSAGES = {
  SCCRQ: tunnel(1, 'assignedTunnelId'),
  SCCRP: tunnel(2, 'assignedTunnelId'),
  SCCCN: tunnel(3),
  StopCCN: tunnel(4),
  HELLO: tunnel(6),
  OCRQ: session(7, 'assignedSessionId', 'calledNumber'),
  OCRP: session(8, 'assignedSessionId'),
  OCCN: session(9),
  ICRQ: session(10, 'assignedSessionId'),
  ICRP: session(11, 'assignedSessionId'),
  ICCN: session(12),
  CDN: session(14),
  WEN: session(15),
  SLI: session(16, 'accm'),
  MDMST: { ...session(17, 'modemOnHoldStatus'), mandatory: false },
  'MDMST-529': { ...session(2, 'vendor529HoldStatus'), vendor: LUCENT, mandatory: false },
} satisfies Record<string, MessageRow>;

export type MessageType = keyof typeof MESSAGES;

export interface Message {
  type: MessageType;
  avps: Avps;
}

const TYPES = Object.keys(MESSAGES) as MessageType[];

export const messageType = (vendor: number, code: number): MessageType | undefined =>
  TYPES.find((type) => MESSAGES[type].vendor === vendor && MESSAGES[type].code === code);
