/** Keeps the cause of an LNS's outage through the attempts to reach it that follow. */
import type { OutageCause } from '../core/status.js';
import { isClear, StopResult } from '../l2tp/result-codes.js';
import { NO_ANSWER } from '../l2tp/tunnel.js';

/** The end of one tunnel, or of one attempt to open a tunnel. */
export interface TunnelFailure {
  reason: string;
  cause: OutageCause;
}

export interface LnsOutage {
  /** The failure that explains the outage. */
  origin: TunnelFailure;
  /** The reason of the latest failure. */
  lastReason: string;
}

/**
 * `stopResult` is the result code of the LNS's StopCCN, if it sent one. `wasAccepted` is false if
 * the tunnel failed in its handshake or just after it.
 */
export function classifyFailure(
  reason: string,
  stopResult: number | undefined,
  wasAccepted: boolean,
): TunnelFailure {
  if (reason === NO_ANSWER) return { reason, cause: wasAccepted ? 'lost' : 'silent' };
  const isOrderly = stopResult === StopResult.shuttingDown || (wasAccepted && isClear(stopResult));
  return { reason, cause: isOrderly ? 'shutdown' : wasAccepted ? 'error' : 'refused' };
}

/** Returns the outage after `failure`. Silence does not replace a cause that is already known. */
export function afterFailure(known: TunnelFailure | undefined, failure: TunnelFailure): LnsOutage {
  const keepsCause = known && failure.cause === 'silent' && known.cause !== 'dns';
  return { origin: keepsCause ? known : failure, lastReason: failure.reason };
}

export const describeOutage = ({ origin, lastReason }: LnsOutage): string =>
  lastReason === origin.reason ? lastReason : `${origin.reason}; ${lastReason} since`;
