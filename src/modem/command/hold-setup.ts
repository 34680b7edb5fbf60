/** Reads back and describes the hold settings that a modem has accepted (V.250 section 6.8). */
import type { HoldSupport } from '../../core/events.js';
import { DENY, isGrant, timeoutName } from '../../core/hold-timeout.js';
import type { Driver } from '../driver.js';
import type { Dialog, Script } from './dialog.js';
import { sendCommand, readValue } from './basic-commands.js';

export interface HoldGrant {
  hold: HoldSupport;
  /** The timeout code that the modem read back or, if it read none back, the code it accepted. */
  grants: number;
}

export const NO_GRANT: HoldGrant = { hold: 'unsupported', grants: DENY };

export const isConfirmed = ({ hold }: HoldGrant): boolean =>
  hold === 'reported' || hold === 'unreported';

/**
 * Queries `+PMH` and `+PMHT`. An OK to the settings proves nothing: some modems reply OK to any
 * command, and a later command such as `+MS=V34` can turn hold off.
 */
export function* readGrant(dialog: Dialog, driver: Driver, requested: number): Script<HoldGrant> {
  const enabledReply = yield* sendCommand(dialog, 'AT+PMH?');
  const timeoutReply = yield* sendCommand(dialog, 'AT+PMHT?');
  const grants = readValue(timeoutReply);
  if (readValue(enabledReply) === 1 || (grants === DENY && requested !== DENY)) return NO_GRANT;
  if (timeoutReply.status === 'error') return { hold: 'unsupported', grants: requested };
  if (
    enabledReply.status === 'error' ||
    grants === undefined ||
    !(isGrant(grants) || grants === DENY)
  ) {
    return { hold: 'unconfirmed', grants: requested };
  }
  return { hold: driver.reportsHold ? 'reported' : 'unreported', grants };
}

/** Returns the name of the granted timeout, or `unknown` if the modem did not confirm it. */
export function grantName({ hold, grants }: HoldGrant): string {
  if (hold === 'unconfirmed') return 'unknown';
  return timeoutName(hold === 'unsupported' ? DENY : grants);
}

/** Returns a warning message if the modem is not known to be set to the `wanted` timeout code. */
export function grantWarning(grant: HoldGrant, wanted: number): string | undefined {
  if (isConfirmed(grant)) {
    if (grant.grants === wanted) return undefined;
    return `the modem read back a hold timeout of ${grantName(grant)}, not ${timeoutName(wanted)}`;
  }
  if (wanted === DENY) return undefined;
  return grant.hold === 'unconfirmed'
    ? 'the modem said OK to +PMH and +PMHT, but did not read them back; calls work, and "holdline selftest" shows whether holds do'
    : 'the modem did not accept the V.92 settings +PMH and +PMHT; calls work, but cannot be held';
}
