import type { Clock } from '../core/clock.js';
import type { Serial } from '../core/ports.js';
import { Dialog, type Script } from './command/dialog.js';
import { hangUp, type ModemMode, type OnHook } from './command/hang-up.js';
import { lastSetting } from './command/init-command.js';
import {
  hangUpProfile,
  initRefusedWarning,
  setUp,
  type Modem,
  type SetupOptions,
} from './command/setup.js';

/** An open serial port, and the known state of the modem on it. */
export class Device {
  readonly dialog: Dialog;
  /** The result of the last successful set-up. */
  modem: Modem | undefined;
  /** The value of S0: the ring at which the modem auto-answers, or 0 if auto-answer is off. */
  answersAtRing = 0;
  /** The argument of the last call to `setAutoAnswer`. */
  autoAnswerAllowed = false;

  constructor(
    clock: Clock,
    readonly port: Serial,
    private readonly options: SetupOptions,
  ) {
    this.dialog = new Dialog(clock, port, options);
  }

  /**
   * Sets the modem up, or returns undefined if it does not respond. The last step calls
   * `autoAnswerAllowed`, and gives S0 the user's value if it returns true.
   */
  *setUp(autoAnswerAllowed = () => false): Script<Modem | undefined> {
    const modem = yield* setUp(this.dialog, this.options, this.modem);
    if (!modem) return undefined;
    this.modem = modem;
    this.answersAtRing = modem.answersAtRing;
    const refused = yield* this.setAutoAnswer(autoAnswerAllowed());
    if (refused) modem.warnings.push(initRefusedWarning(refused));
    return modem;
  }

  /** Sets S0 to the user's value if `allowed`, or else to 0. Returns the command if it failed. */
  *setAutoAnswer(allowed: boolean): Script<string | undefined> {
    const before = this.answersAtRing;
    const wanted = lastSetting(this.options.init, 'S0') || (this.modem?.answersAtRing ?? 0);
    const ring = allowed ? wanted : 0;
    this.autoAnswerAllowed = allowed;
    if (ring === before) return undefined;
    // Until the command completes, either value may be in effect, so assume the non-zero one.
    this.answersAtRing = ring || before;
    const command = `ATS0=${ring}`;
    const accepted = (yield* this.dialog.command(command)).status === 'ok';
    this.answersAtRing = accepted ? ring : before;
    return accepted ? undefined : command;
  }

  hangUp(mode: ModemMode): Script<OnHook | undefined> {
    return hangUp(this.dialog, hangUpProfile(this.options, this.modem), mode);
  }

  /**
   * Ends an off-hook wait and makes the modem ready for ATA or ATD. The set-up is repeated because
   * the modem may have lost its hold settings in voice mode.
   */
  *prepareForCall(mode: ModemMode): Script<Modem | undefined> {
    return (yield* this.hangUp(mode)) && (yield* this.setUp());
  }

  close(): void {
    this.dialog.cancel();
    this.port.close();
  }
}
