/** A snapshot of a running bridge or LNS. The fields are public: see docs/events.md. */
import type { CallExtras, Identity, Parties, Speeds, Traffic } from './events.js';

// prettier-ignore
export const LINE_STATES = [
  'offline', 'starting', 'idle', 'waiting', 'ringing', 'answering', 'dialing', 'online', 'held', 'hanging-up',
] as const;

export type LineState = (typeof LINE_STATES)[number];

export interface CallStatus extends Parties, Identity, Partial<Speeds>, Traffic, CallExtras {
  peer: string | null;
  seconds: number;
  hold: {
    timeoutCode: number;
    inferred: boolean;
    seconds: number;
    /** The time until the timeout, without the grace period. Null if the hold has no limit. */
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
  /** Whether the line is draining, and so accepts no new calls. */
  draining?: boolean;
}

/**
 * Why an LNS is down. It closed the tunnel in good order (`shutdown`) or with an `error`, stopped
 * answering (`lost`), `refused` the tunnel, has never answered (`silent`), or has no address (`dns`).
 */
export type OutageCause = 'shutdown' | 'error' | 'lost' | 'refused' | 'silent' | 'dns';

export interface TunnelStatus {
  peer: string;
  state: 'up' | 'connecting' | 'down';
  hostName: string | null;
  rfc3573: boolean;
  sessions: number;
  /** Why the tunnel last went down. Null while the tunnel is up. */
  problem: string | null;
  cause?: OutageCause;
  /** Whether the peer has left a control message unanswered, but has not been given up yet. */
  unresponsive?: boolean;
  /** Whether the tunnel is draining: it accepts no new calls, and closes after its last call. */
  draining?: boolean;
  /** Whether the LNS closed the empty tunnel, as some LNSs do. The next call reopens it. */
  idle?: boolean;
}

/** At an LNS, each session is listed as a line, and the peer of each tunnel is a LAC. */
export interface Status {
  lines: LineStatus[];
  tunnels: TunnelStatus[];
}

/** A fault that is still present, such as a full disk. `code` is that of its warning, or `line-down`. */
export interface Problem {
  code: string;
  line: string | null;
  message: string;
  since: string;
}

/** For each line's name, the LNSs that serve its new calls, and whether each takes all numbers. */
export type RoutesByLine = ReadonlyMap<string, readonly { peer: string; isForAll: boolean }[]>;

export interface ServiceStatus extends Status {
  role: 'lac' | 'lns';
  /** Whether the whole service is draining, rather than only some of its lines. */
  draining: boolean;
  problems: Problem[];
}

const IN_USE: readonly LineState[] = ['answering', 'dialing', 'online', 'held', 'hanging-up'];

/**
 * A line is in use from the start of the handshake until the modem is on hook, because the call
 * record is written only then.
 */
export const isInUse = ({ state }: { state: LineState }): boolean => IN_USE.includes(state);

/**
 * Returns the number of calls that a drain is still waiting for, on the line `name` or on all
 * lines. Returns undefined if the drain has been cancelled.
 */
export function callsLeft({ lines, draining }: ServiceStatus, name?: string): number | undefined {
  if (name === undefined) return draining ? lines.filter(isInUse).length : undefined;
  const named = lines.filter(({ line }) => line === name);
  return named.every((line) => line.draining) ? named.filter(isInUse).length : undefined;
}
