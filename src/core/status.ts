/** A snapshot of a running bridge or LNS. The fields are public: see docs/events.md. */
import type { Identity, Parties, Speeds, Traffic } from './events.js';

// prettier-ignore
export const LINE_STATES = [
  'offline', 'starting', 'idle', 'waiting', 'ringing', 'answering', 'dialing', 'online', 'held', 'hanging-up',
] as const;

export type LineState = (typeof LINE_STATES)[number];

export interface CallStatus extends Parties, Identity, Partial<Speeds>, Traffic {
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
  /** It takes no new calls. */
  draining?: boolean;
}

export interface TunnelStatus {
  peer: string;
  state: 'up' | 'connecting' | 'down';
  hostName: string | null;
  rfc3573: boolean;
  sessions: number;
  /** Why the tunnel last went down, while it is not up. */
  problem: string | null;
  /** It takes no new calls, and closes after its last. */
  draining?: boolean;
  /** The LNS closed the empty tunnel, as some do, and the next call opens it again. */
  idle?: boolean;
}

/** At an LNS each session is a line, and each tunnel is a LAC's. */
export interface Status {
  lines: LineStatus[];
  tunnels: TunnelStatus[];
}

/** Something that is still wrong, such as a full disk. `code` is that of its warning. */
export interface Problem {
  code: string;
  line: string | null;
  message: string;
  since: string;
}

export interface ServiceStatus extends Status {
  role: 'lac' | 'lns';
  /** The whole service was drained, and not only some of its lines. */
  draining: boolean;
  problems: Problem[];
}

const IN_USE: readonly LineState[] = ['answering', 'dialing', 'online', 'held', 'hanging-up'];

/** A call counts from its handshake until its modem is on hook, as only then is its record written. */
export const isInUse = ({ state }: { state: LineState }): boolean => IN_USE.includes(state);

/** What a drain of one line, or of all, still waits for. Undefined once it has been undone. */
export function callsLeft({ lines, draining }: ServiceStatus, name?: string): number | undefined {
  if (name === undefined) return draining ? lines.filter(isInUse).length : undefined;
  const named = lines.filter(({ line }) => line === name);
  return named.every((line) => line.draining) ? named.filter(isInUse).length : undefined;
}
