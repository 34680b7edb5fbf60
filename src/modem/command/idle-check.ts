import { Timer, type Clock } from '../../core/clock.js';
import type { Dialog, Script } from './dialog.js';
import { isConfirmed } from './hold-setup.js';
import type { Modem } from './setup.js';
import { readValue } from './basic-commands.js';

const INTERVAL_MS = 30_000;
const SOON_MS = 500;

/** Returns whether an idle modem still responds, and has not lost its settings in a reset. */
export function* isStillSetUp(dialog: Dialog, modem: Modem): Script<boolean> {
  const reply = yield* dialog.command(isConfirmed(modem) ? 'AT+PMHT?' : 'AT');
  if (reply.status === 'timeout' || reply.mixedWithData) return false;
  return reply.echoed === modem.echoes && (readValue(reply) ?? modem.grants) === modem.grants;
}

/** Schedules the periodic check of an idle modem, and postpones it while `mustWait` is true. */
export class IdleCheck {
  private scheduledSoon = false;
  private readonly timer: Timer;

  constructor(clock: Clock, mustWait: () => boolean, check: () => void) {
    this.timer = new Timer(clock, () => (mustWait() ? this.timer.start(SOON_MS) : check()));
  }

  schedule(ms = INTERVAL_MS): void {
    this.scheduledSoon = false;
    this.timer.start(ms);
  }

  /**
   * Brings the check forward, for example after unexpected text from the modem. Repeated calls do
   * not postpone the check.
   */
  scheduleSoon(): void {
    if (!this.scheduledSoon) this.timer.start(SOON_MS);
    this.scheduledSoon = true;
  }

  stop(): void {
    this.timer.stop();
  }
}
