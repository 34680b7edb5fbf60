import type { Clock } from '../core/clock.js';
import type { Serial } from '../core/ports.js';
import { Dialog, type Script } from './command/dialog.js';
import { hangUp, type ModemMode, type OnHook, type Wiring } from './command/hang-up.js';
import { lastSetting } from './command/init-command.js';
import { hasDcd, initRefused, setUp, type Modem, type SetupOptions } from './command/setup.js';

/** An open port, and what has been learnt about the modem on it. */
export class Device {
  readonly dialog: Dialog;
  /** From the last set-up that worked. */
  modem: Modem | undefined;
  /** S0: the ring at which the modem answers by itself, or 0. */
  answersAtRing = 0;
  /** What `allowOwnAnswer` was last told. */
  mayAnswer = false;
  private readonly wiring: Wiring = { dcd: false, dtr: true };

  constructor(
    clock: Clock,
    readonly port: Serial,
    private readonly options: SetupOptions,
  ) {
    this.dialog = new Dialog(clock, port);
  }

  /** With `mayAnswer`, which is asked at the last moment, it ends by giving S0 the user's value. */
  *setUp(mayAnswer = () => false): Script<Modem | undefined> {
    const modem = yield* setUp(this.dialog, this.wiring, this.options, this.modem);
    if (!modem) return undefined;
    this.modem = modem;
    this.wiring.dcd = hasDcd(modem);
    this.answersAtRing = modem.answersAtRing;
    const refused = yield* this.allowOwnAnswer(mayAnswer());
    if (refused) modem.warnings.push(initRefused(refused));
    return modem;
  }

  /** Sets S0 to the user's value or to 0. Returns the command if the modem did not take it. */
  *allowOwnAnswer(allowed: boolean): Script<string | undefined> {
    const before = this.answersAtRing;
    const wanted = lastSetting(this.options.init, 'S0') || (this.modem?.answersAtRing ?? 0);
    const ring = allowed ? wanted : 0;
    this.mayAnswer = allowed;
    if (ring === before) return undefined;
    // While the command is under way, a ring may be answered under either value.
    this.answersAtRing = ring || before;
    const command = `ATS0=${ring}`;
    const taken = (yield* this.dialog.command(command)).status === 'ok';
    this.answersAtRing = taken ? ring : before;
    return taken ? undefined : command;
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
