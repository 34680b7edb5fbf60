/**
 * The events that carry everything an operator sees. The names and fields are public: see
 * docs/events.md.
 */
import type { CallQuality } from './call-quality.js';

export const END_REASONS = {
  'carrier-lost': 'the caller hung up or the carrier was lost',
  'hold-timeout': 'the hold exceeded its timeout and grace period',
  'handshake-failed': 'the modems did not connect',
  busy: 'the number was busy',
  'no-dial-tone': 'there was no dial tone',
  'device-lost': 'the modem became unavailable',
  refused: 'no LNS took the call',
  'peer-closed': 'the L2TP peer ended the call',
  'tunnel-lost': 'the tunnel went down',
  'protocol-error': 'the L2TP peer broke the protocol',
  'ppp-ended': 'PPP ended',
  'login-failed': "the caller's login was refused",
  'no-address': 'no address could be assigned to the caller',
  'no-response': 'the caller stopped answering',
  'ppp-failed': 'PPP failed',
  'idle-timeout': 'the call was idle for too long',
  'session-timeout': 'the call reached its time limit',
  'traffic-limit': 'the call reached its traffic limit',
  operator: 'the operator hung up',
  shutdown: 'holdline is stopping',
  missed: 'the call was not answered',
} as const;

export type EndReason = keyof typeof END_REASONS;

export interface CallEnd {
  reason: EndReason;
  detail?: string;
}

/** What reported or detected the hold. At an LNS the source is `peer`, which means the LAC. */
export type HoldSource = 'modem' | 'inferred' | 'operator' | 'peer';

export type HoldSupport = 'reported' | 'unreported' | 'unconfirmed' | 'unsupported';

export interface Parties {
  direction: 'incoming' | 'outgoing';
  calling: string | null;
  called: string | null;
}

/** Returns the remote party's phone number as text for a table. */
export const formatRemoteParty = ({ direction, calling, called }: Parties): string =>
  direction === 'outgoing' ? `to ${called ?? ''}` : (calling ?? 'unknown');

/** MS-CHAP is reported as CHAP. */
export type LoginProtocol = 'pap' | 'chap';

/** The caller's identity, learned from PPP. Each field is missing until PPP has supplied it. */
export interface Identity {
  /** The user name with which the caller logged in. */
  user?: string;
  /** The caller's IPv4 address. */
  address?: string;
}

/** Connect speeds in bits per second. Transmit and receive are from the LAC's point of view. */
export interface Speeds {
  txSpeed: number;
  rxSpeed: number;
}

/** Counts of PPP frames and their bytes, without HDLC framing. "Up" means from the caller. */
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

/** The fields that both a call's status and its record have only in some cases. */
export interface CallExtras {
  /** The rate of data toward the caller in bits per second, as last measured with echoes. */
  measuredTxSpeed?: number | null;
  /** The L2TP Call Serial Number, which the LAC and the LNS both have. */
  callSerialNumber?: number | null;
  /** Set if the caller is unknown because the line answered before caller ID could arrive. */
  answeredBeforeCallerId?: true;
}

/** The optional fields are missing from the records of releases before 0.3.0. */
export interface CallRecord extends Parties, Identity, Traffic, CallExtras, Partial<CallQuality> {
  version: 1;
  start: string;
  end: string;
  /** The other end of the tunnel, or null if the call never had a session. */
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

/** A call record as the call log stores it. */
export type LoggedCall = CallRecord & { line: string | null };

export interface ReloadReport {
  /** A description of each change, such as `secret: changed`. */
  changes: string[];
  /**
   * The config keys whose values differ from those in use, and take effect only after a restart.
   */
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
  /** The modem has reported a hold that was inferred or the operator's. This timeout starts now. */
  | { event: 'hold-update'; timeoutCode: number; timeoutSeconds: number | null }
  | { event: 'hold-refused'; code: number }
  | { event: 'resume'; heldSeconds: number }
  /** `heldSeconds` is the length of the hold during which the call ended, or else null. */
  | ({ event: 'hangup'; heldSeconds: number | null } & CallEnd & Identity)
  | ({ event: 'call-record' } & CallRecord)
  | { event: 'tunnel-up'; peer: string; hostName: string; rfc3573: boolean }
  | { event: 'tunnel-down'; peer: string; reason: string }
  | { event: 'session-up'; peer: string; sessionId: number; peerSessionId: number }
  | { event: 'mdmst'; held: boolean; timeoutCode: number; bytes: string }
  /** `seconds` count from the report's `mdmst` event. */
  | { event: 'mdmst-acknowledged'; held: boolean; timeoutCode: number; seconds: number }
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
  /** Emitted by `serve`: its own address, the callers' pool and DNS, and the login mode. */
  | {
      event: 'serving';
      address: string;
      pool: string;
      dns: string[];
      auth: boolean;
      anyLogin?: boolean;
      nat?: boolean;
      lan?: boolean;
      loginPrompt?: boolean;
    }
  | ({ event: 'login'; protocol: LoginProtocol } & Identity)
  | ({ event: 'ip-up'; address: string } & Identity)
  | { event: 'drain'; draining: boolean }
  | ({ event: 'reload' } & ReloadReport)
  /** Only the `events-missed` warning has `missed`. */
  | { event: 'warning'; code: string; message: string; missed?: number };

export type EventName = EventBody['event'];

// The type makes the compiler check that no name is missing.
// prettier-ignore
const EVENTS: Record<EventName, true> = {
  listening: true, 'line-ready': true, 'line-down': true, ring: true, answer: true, dial: true,
  connect: true, hold: true, 'hold-update': true, 'hold-refused': true, resume: true, hangup: true,
  'call-record': true, 'tunnel-up': true, 'tunnel-down': true, 'session-up': true, mdmst: true,
  'mdmst-acknowledged': true, control: true, serving: true, login: true, 'ip-up': true, drain: true,
  reload: true, warning: true,
};

export const EVENT_NAMES = Object.keys(EVENTS) as EventName[];

/** `line` is null for events that are not about a single line, such as tunnel events. */
export type HoldlineEvent = { time: string; line: string | null } & EventBody;

export type EventSink = (event: HoldlineEvent) => void;
