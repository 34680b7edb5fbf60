/** Recognizes a handshake that failed or never started. */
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
