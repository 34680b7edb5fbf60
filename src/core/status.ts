/** A snapshot of a running bridge. The fields are public: see docs/events.md. */
import type { Parties, Speeds, Traffic } from './events.js';

// prettier-ignore
export const LINE_STATES = [
  'offline', 'starting', 'idle', 'ringing', 'answering', 'dialing', 'online', 'held', 'hanging-up',
] as const;

export type LineState = (typeof LINE_STATES)[number];

export interface CallStatus extends Parties, Partial<Speeds>, Traffic {
  peer: string | null;
  seconds: number;
  hold: {
    timeoutCode: number;
    inferred: boolean;
    seconds: number;
    /** Until the timeout, not counting the grace. Null when the hold has no limit. */
    remainingSeconds: number | null;
  } | null;
}

export interface LineStatus {
  line: string;
  device: string;
  state: LineState;
  driver: string | null;
  /** Why the line is offline. */
  problem: string | null;
  call: CallStatus | null;
}

export interface TunnelStatus {
  peer: string;
  state: 'up' | 'connecting' | 'down';
  hostName: string | null;
  rfc3573: boolean;
  sessions: number;
  /** Why the tunnel last went down, while it is not up. */
  problem: string | null;
}

export interface Status {
  lines: LineStatus[];
  tunnels: TunnelStatus[];
}
