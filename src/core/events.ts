/** Everything that an operator sees. The names and fields are public: see docs/events.md. */

export const END_REASONS = {
  'carrier-lost': 'the caller hung up or the carrier was lost',
  'hold-timeout': 'the hold outlasted its timeout and grace',
  'handshake-failed': 'the modems did not connect',
  busy: 'the number was busy',
  'no-dial-tone': 'there was no dial tone',
  'device-lost': 'the modem went away',
  refused: 'no LNS took the call',
  'peer-closed': 'the L2TP peer ended the call',
  'tunnel-lost': 'the tunnel went down',
  'protocol-error': 'the L2TP peer broke the protocol',
  'ppp-ended': 'PPP ended',
  'login-failed': "the caller's login was refused",
  'no-address': 'the caller could be given no address',
  'no-response': 'the caller stopped answering',
  'ppp-failed': 'PPP failed',
  operator: 'the operator hung up',
  shutdown: 'holdline is stopping',
} as const;

export type EndReason = keyof typeof END_REASONS;

export interface CallEnd {
  reason: EndReason;
  detail?: string;
}

/** Who said that the call is on hold. An LNS hears it from its peer. */
export type HoldSource = 'modem' | 'inferred' | 'operator' | 'peer';

export type HoldSupport = 'reported' | 'unreported' | 'unconfirmed' | 'unsupported';

export interface Parties {
  direction: 'incoming' | 'outgoing';
  calling: string | null;
  called: string | null;
}

/** Who is at the far end, for a table. */
export const farEnd = ({ direction, calling, called }: Parties): string =>
  direction === 'outgoing' ? `to ${called ?? ''}` : (calling ?? 'unknown');

/** MS-CHAP counts as CHAP. */
export type LoginProtocol = 'pap' | 'chap';

/** Who a caller is, as PPP has shown it. Each is missing until then. */
export interface Identity {
  /** The name with which it has logged in. */
  user?: string;
  /** Its IPv4 address. */
  address?: string;
}

/** Bits a second, seen from the LAC. */
export interface Speeds {
  txSpeed: number;
  rxSpeed: number;
}

/** PPP frames and their bytes, without HDLC framing. "Up" is from the caller. */
export interface Traffic {
  framesUp: number;
  framesDown: number;
  bytesUp: number;
  bytesDown: number;
  framesDropped: number;
  fcsErrors: number;
}

export interface HoldRecord {
  start: string;
  seconds: number;
  timeoutCode: number;
  source: HoldSource;
  resumed: boolean;
}

export interface CallRecord extends Parties, Identity, Traffic {
  version: 1;
  start: string;
  end: string;
  /** The other end of the tunnel, or null when the call got no session. */
  peer: string | null;
  txSpeed: number | null;
  rxSpeed: number | null;
  onlineSeconds: number;
  heldSeconds: number;
  holdCount: number;
  holds: HoldRecord[];
  reason: EndReason;
  detail: string | null;
  modemReason: string | null;
}

export interface ReloadReport {
  /** Each in words, such as `line support: changed, and waits for its call`. */
  changes: string[];
  /** The keys that differ from those in use, and that only a restart applies. */
  needRestart: string[];
}

export type EventBody =
  | { event: 'listening'; service: 'l2tp' | 'control' | 'metrics' | 'web'; address: string }
  | { event: 'line-ready'; driver: string; identity: string; hold: HoldSupport; grants: string }
  | { event: 'line-down'; reason: string }
  | { event: 'ring'; count: number }
  | { event: 'answer' }
  | { event: 'dial'; called: string }
  | ({ event: 'connect' } & Parties & Speeds)
  | {
      event: 'hold';
      timeoutCode: number;
      timeoutSeconds: number | null;
      source: HoldSource;
      inferred: boolean;
    }
  | { event: 'hold-refused'; code: number }
  | { event: 'resume'; heldSeconds: number }
  /** `heldSeconds` is the length of the hold that the call ended in, if it did. */
  | ({ event: 'hangup'; heldSeconds: number | null } & CallEnd & Identity)
  | ({ event: 'call-record' } & CallRecord)
  | { event: 'tunnel-up'; peer: string; hostName: string; rfc3573: boolean }
  | { event: 'tunnel-down'; peer: string; reason: string }
  | { event: 'session-up'; peer: string; sessionId: number; peerSessionId: number }
  | { event: 'mdmst'; held: boolean; timeoutCode: number; bytes: string }
  | {
      event: 'control';
      direction: 'sent' | 'received';
      peer: string;
      message: string;
      tunnelId: number;
      sessionId: number;
      ns: number;
      nr: number;
      avps: string[];
    }
  /** `serve`: this end's address, what callers get, and how they log in. */
  | {
      event: 'serving';
      address: string;
      pool: string;
      dns: string[];
      auth: boolean;
      anyLogin?: boolean;
      nat?: boolean;
    }
  | ({ event: 'login'; protocol: LoginProtocol } & Identity)
  | ({ event: 'ip-up'; address: string } & Identity)
  | { event: 'drain'; draining: boolean }
  | ({ event: 'reload' } & ReloadReport)
  /** Only `events-missed` has `missed`. */
  | { event: 'warning'; code: string; message: string; missed?: number };

/** `line` is null for events that concern no one line, such as a tunnel's. */
export type HoldlineEvent = { time: string; line: string | null } & EventBody;

export type EventSink = (event: HoldlineEvent) => void;
