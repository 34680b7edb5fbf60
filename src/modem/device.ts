import type { Clock } from '../core/clock.js';
import type { Serial } from '../core/ports.js';
import { Dialog } from './command/dialog.js';
import type { Wiring } from './command/hang-up.js';
import type { Modem } from './command/setup.js';

/** An open port, and what has been learnt about the modem on it. */
export class Device {
  readonly dialog: Dialog;
  readonly wiring: Wiring = { dcd: false, dtr: true };
  /** From the last set-up. */
  modem: Modem | undefined;

  constructor(
    clock: Clock,
    readonly port: Serial,
  ) {
    this.dialog = new Dialog(clock, port);
  }

  close(): void {
    this.dialog.cancel();
    this.port.close();
  }
}
