import type { CallAccount } from './call-account.js';
import { toSeconds, type Clock } from './clock.js';
import { timeoutSeconds } from './hold-timeout.js';
import type { CallStatus } from './status.js';

/** What `status` shows of a call, at a LAC or an LNS. */
export function callStatus(account: CallAccount, clock: Clock): CallStatus {
  const { parties, speeds, traffic, peer, hold, connectedSeconds } = account;
  const seconds = hold ? toSeconds(clock.now() - hold.since) : 0;
  const limit = hold ? timeoutSeconds(hold.timeoutCode) : null;
  return {
    ...parties,
    ...speeds,
    ...traffic,
    peer,
    seconds: connectedSeconds,
    hold: hold
      ? {
          timeoutCode: hold.timeoutCode,
          inferred: hold.source === 'inferred',
          seconds,
          remainingSeconds: limit === null ? null : Math.max(0, Math.ceil(limit - seconds)),
        }
      : null,
  };
}
