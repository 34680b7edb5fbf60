/** Interprets the results that a modem prints during a handshake. */
import type { EndReason } from '../core/events.js';
import type { Result } from './results.js';

/**
 * A RING that arrives more than this long after ATA was not already in transit, so it shows that
 * the modem missed the command.
 */
export const MISSED_ANSWER_MS = 2000;

const FAILURES: Partial<Record<Result['kind'], EndReason>> = {
  'no-carrier': 'handshake-failed',
  'no-answer': 'handshake-failed',
  error: 'handshake-failed',
  busy: 'busy',
  'no-dial-tone': 'no-dial-tone',
};

/** Returns the end reason if `result` reports a failed handshake, or else undefined. */
export const handshakeFailure = ({ kind }: Result): EndReason | undefined => FAILURES[kind];

/** More than any modem prints for one handshake. */
const MAX_REPORTS = 16;

/** Returns `reports` with `text` added, if that line describes the connection, as `+ER: LAPM` does. */
export const addReport = (reports: string[], { kind }: Result, text: string): string[] =>
  ['carrier', 'progress', 'connect'].includes(kind)
    ? [...reports, text].slice(-MAX_REPORTS)
    : reports;
