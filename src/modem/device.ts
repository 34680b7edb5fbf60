import type { Clock } from '../core/clock.js';
import type { Serial } from '../core/ports.js';
import { Dialog, type Script } from './command/dialog.js';
import { hangUp, type ModemMode, type OnHook, type Wiring } from './command/hang-up.js';
import { hasDcd, setUp, type Modem, type SetupOptions } from './command/setup.js';

/** An open port, and what has been learnt about the modem on it. */
export class Device {
  readonly dialog: Dialog;
  /** From the last set-up that worked. */
  modem: Modem | undefined;
  private readonly wiring: Wiring = { dcd: false, dtr: true };

  constructor(
    clock: Clock,
    readonly port: Serial,
    private readonly options: SetupOptions,
  ) {
    this.dialog = new Dialog(clock, port);
  }

  *setUp(): Script<Modem | undefined> {
    const modem = yield* setUp(this.dialog, this.wiring, this.options, this.modem);
    if (!modem) return undefined;
    this.modem = modem;
    this.wiring.dcd = hasDcd(modem);
    return modem;
  }

  hangUp(mode: ModemMode): Script<OnHook | undefined> {
    return hangUp(this.dialog, this.wiring, mode);
  }

  /** From waiting off hook to ready for ATA or ATD. Voice mode may have lost the hold settings. */
  *restore(mode: ModemMode): Script<Modem | undefined> {
    return (yield* this.hangUp(mode)) && (yield* this.setUp());
  }

  close(): void {
    this.dialog.cancel();
    this.port.close();
  }
}
