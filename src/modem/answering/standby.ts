import type { Context } from '../../core/context.js';
import type { Dialog } from '../command/dialog.js';
import { IdleCheck, isStillSetUp } from '../command/idle-check.js';
import type { Modem } from '../command/setup.js';
import type { LineSettings } from '../line-settings.js';
import type { CallHandler } from '../data/connection.js';
import type { Numbers, Result } from '../results.js';
import type { Ringing } from './ringing.js';

/** A call that could be answered. */
export interface Offer extends Numbers {
  /**
   * `waiting` only asks whether to wait off hook for a caller, and its handler is never used.
   * `dialled` follows the digits after our dial tone. `connect` is a handshake that is done.
   */
  cause: 'ring' | 'waiting' | 'dialled' | 'operator' | 'connect';
  rings: number;
}

/** Gives whoever takes the call, or undefined to leave it. */
export type Answerer = (offer: Offer) => CallHandler | undefined;

/** The line that stands by. */
export interface StandbyOwner {
  answer(cause: 'ring'): void;
  /** The modem answered by itself, as it does when an init command has set S0. */
  adopt(result: Result, text: string): void;
  lostSettings(): void;
}

export interface StandbyOptions {
  settings: LineSettings;
  dialog: Dialog;
  modem: Modem;
  ringing: Ringing;
}

/** A modem that is set up and has no call: decides when to answer, and checks it meanwhile. */
export class Standby {
  private readonly idleCheck: IdleCheck;
  private heir: (() => void) | undefined;

  constructor(
    context: Context,
    private readonly options: StandbyOptions,
    private readonly owner: StandbyOwner,
  ) {
    this.idleCheck = new IdleCheck(
      context.clock,
      () => this.state === 'ringing',
      () => this.check(),
    );
  }

  get state(): 'idle' | 'ringing' {
    return this.options.ringing.count > 0 ? 'ringing' : 'idle';
  }

  start(): void {
    this.idleCheck.schedule();
    this.answerIfDue();
  }

  hear(result: Result, text: string, expected: boolean): void {
    if (result.kind === 'ring' || result.kind === 'caller-id') this.answerIfDue();
    else if (result.kind === 'connect') this.owner.adopt(result, text);
    else if (!expected) this.idleCheck.hasten();
  }

  /** Calls `ready` once the modem can take ATA or ATD. */
  handOver(ready: () => void): void {
    this.stop();
    if (this.options.dialog.busy) this.heir = ready;
    else ready();
  }

  stop(): void {
    this.idleCheck.stop();
  }

  private check(): void {
    const { dialog, modem } = this.options;
    dialog.run(isStillSetUp(dialog, modem), (sound) => {
      if (this.heir) this.heir();
      else if (sound) this.start();
      else this.owner.lostSettings();
    });
  }

  answerIfDue(): void {
    const { dialog, ringing, settings } = this.options;
    if (!dialog.busy && ringing.count >= settings.rings) this.owner.answer('ring');
  }
}
