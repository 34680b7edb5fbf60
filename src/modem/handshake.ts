import type { EndReason } from '../core/events.js';
import type { Result } from './results.js';

/** A ring this long after ATA was not already on its way, so the modem missed the command. */
export const MISSED_ANSWER_MS = 2000;

const FAILURES: Partial<Record<Result['kind'], EndReason>> = {
  'no-carrier': 'handshake-failed',
  'no-answer': 'handshake-failed',
  error: 'handshake-failed',
  busy: 'busy',
  'no-dial-tone': 'no-dial-tone',
};

/** Why a handshake is over, if this result says that it is. */
export const handshakeFailure = ({ kind }: Result): EndReason | undefined => FAILURES[kind];
