/** The result of `conform`. The names and fields are public: see docs/conform.md. */

export type ConformVerdict = 'conforms' | 'fails' | 'unsupported' | 'unreachable';

export interface ConformPacket {
  direction: 'sent' | 'received';
  /** The type of the control message or PPP packet. */
  name: string;
  /** The whole L2TP packet in hex. Values that would help to guess the secret are `xx`. */
  bytes: string;
  /** How often the packet was sent or received. */
  count: number;
}

export interface ConformRow {
  id: string;
  /** The section of RFC 3573. */
  section: string;
  requirement: string;
  /** Only the row `silent-caller` is `kept` or `dropped`. It is advice, and never fails. */
  result: 'pass' | 'fail' | 'not-observable' | 'kept' | 'dropped';
  detail: string | null;
  /** The packets that show a failure. Empty for any other result. */
  packets: ConformPacket[];
}

/** `missing` means that the LNS asked for a login, and none was given. */
export type ConformLogin = 'not-asked' | 'accepted' | 'refused' | 'unanswered' | 'missing';

export interface ConformReport {
  verdict: ConformVerdict;
  reason: string;
  lns: string;
  /** The LNS's own name for itself, or null if no tunnel came up. */
  hostName: string | null;
  /** Null if no call got as far as an open LCP. */
  login: ConformLogin | null;
  rows: ConformRow[];
}

/** The result of one check, before it becomes a row. */
export type Outcome =
  | { result: 'pass' | 'kept' | 'dropped'; detail?: string }
  /** `isBlocked` means that the check should have been possible, so that the test is incomplete. */
  | { result: 'not-observable'; detail: string; isBlocked?: boolean }
  | Failed;

export interface Failed {
  result: 'fail';
  detail: string;
  /** Packet loss can cause `silence`, and an LNS has other reasons to end a call than an MDMST. */
  cause: 'silence' | 'call-ended' | 'certain';
  packets?: ConformPacket[];
}

export const PASS: Outcome = { result: 'pass' };

export const fail = (cause: Failed['cause'], detail: string): Failed => ({
  result: 'fail',
  cause,
  detail,
});

export const notObservable = (detail: string): Outcome => ({ result: 'not-observable', detail });

export const blocked = (detail: string): Outcome => ({
  result: 'not-observable',
  detail,
  isBlocked: true,
});
