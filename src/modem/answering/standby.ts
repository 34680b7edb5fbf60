import { emit, warn, type Context } from '../../core/context.js';
import type { LineState } from '../../core/status.js';
import { quoted } from '../../core/text.js';
import type { Call, CallPlan } from '../call.js';
import type { CallerId, Numbers } from '../caller-id.js';
import type { ModemMode } from '../command/hang-up.js';
import { IdleCheck, isStillSetUp } from '../command/idle-check.js';
import type { Modem } from '../command/setup.js';
import { isNumericResult } from '../command/talk.js';
import type { CallHandler } from '../data/connection.js';
import type { Device } from '../device.js';
import { whyIgnored, type LineSettings } from '../line-settings.js';
import type { Result } from '../results.js';
import { AnswerWait, DialToneWait, type OffHookWait, type WaitOwner } from './off-hook.js';
import { OwnAnswer } from './own-answer.js';
import type { Ringing } from './ringing.js';

/** Caller ID often comes between the first ring and the second, and answering would cut it off. */
export const CALLER_ID_BY_RING = 2;

/** A call that could be answered. */
export interface Offer extends Numbers {
  /**
   * `waiting` only asks whether to wait off hook for a caller, and its handler is never used.
   * `dialled` follows the digits after our dial tone. `connect` is a handshake that is done.
   */
  cause: 'ring' | 'waiting' | 'dialled' | 'operator' | 'connect';
  rings: number;
}

/** Whoever decides on a line's calls. */
export interface Attendant {
  /** Whether the line is to begin new calls. One that has begun is offered whatever this says. */
  takesCalls(cause?: Offer['cause']): boolean;
  /** Gives whoever takes the call, or undefined to leave it. */
  take(offer: Offer): CallHandler | undefined;
}

/** The line that stands by. Each of the first three ends the standby. */
export interface StandbyOwner {
  beginCall(plan: CallPlan): Call;
  /** Hangs up and sets the modem up again, with no event to show for it. */
  renew(mode: ModemMode): void;
  lostSettings(): void;
  /** Said once for each code. */
  warn(code: string, message: string): void;
}

export interface StandbyOptions {
  /** Its settings may change at any time, but for those that the modem was set up with. */
  line: { readonly settings: LineSettings };
  device: Device;
  modem: Modem;
  ringing: Ringing;
  attendant: Attendant;
}

/** A modem that is set up and has no call: decides when to answer, and checks it meanwhile. */
export class Standby {
  private wait: OffHookWait | undefined;
  private readonly ownAnswer: OwnAnswer;
  private readonly idleCheck: IdleCheck;

  constructor(
    private readonly context: Context,
    private readonly options: StandbyOptions,
    private readonly owner: StandbyOwner,
  ) {
    const { device, modem, ringing } = options;
    this.ownAnswer = new OwnAnswer(context.clock, device, modem.handshakeMs, ringing);
    // A command between two rings could make the modem miss the caller ID.
    const mustWait = () => ringing.active || this.ownAnswer.possible || device.dialog.busy;
    this.idleCheck = new IdleCheck(context.clock, mustWait, () => this.check());
  }

  get state(): LineState {
    if (this.wait) return this.wait.hasCaller ? 'answering' : 'waiting';
    if (this.ownAnswer.due) return 'answering';
    return this.options.ringing.count > 0 ? 'ringing' : 'idle';
  }

  get mode(): ModemMode {
    return this.wait?.mode ?? (this.ownAnswer.due ? 'connecting' : 'command');
  }

  start(): void {
    this.idleCheck.schedule();
    this.reconsider();
  }

  stop(): void {
    this.idleCheck.stop();
    this.wait?.stop();
    this.wait = undefined;
  }

  /** Does what is due: answers, waits off hook, or gives that up. */
  reconsider(): void {
    const { device, ringing, line } = this.options;
    if (this.wait) {
      if (!this.wait.hasCaller && !this.offer('waiting')) this.owner.renew(this.wait.mode);
    } else if (device.dialog.busy) {
      return;
    } else if (this.isOutOfStep) {
      this.steerOwnAnswer();
    } else if (!this.ownAnswer.due) {
      if (ringing.count >= line.settings.rings) this.answerRing();
      else if (!ringing.active) this.waitOffHook();
    }
  }

  /** `expected`: a command was waiting for this line. */
  hear(result: Result, text: string, expected: boolean): void {
    const { kind } = result;
    if (kind === 'connect' && this.mode !== 'voice') return this.adopt(result, text);
    const isCaller = kind === 'ring' || kind === 'caller-id';
    if (expected && !isCaller) return;
    this.ownAnswer.hear(result);
    if (this.wait) return this.wait.hear(result, text);
    // A line that waits off hook gets back to that by way of the check.
    if (!isCaller || this.options.line.settings.answer !== 'ring') this.idleCheck.hasten();
    if (kind === 'other') this.hearUnknown(text);
    if (isCaller || this.isOutOfStep) this.reconsider();
  }

  /** An event of voice mode. */
  hearEvent(code: string): void {
    this.wait?.hearEvent?.(code);
  }

  /** False when nobody would take the call. */
  answer(cause: Offer['cause'], numbers = this.options.ringing.numbers): boolean {
    const handler = this.offer(cause, numbers);
    // A modem that is in a handshake has answered already.
    if (handler && this.mode !== 'connecting') {
      emit(this.context, this.options.line.settings.name, { event: 'answer' });
      // The operator's word outranks the line's list.
      this.place({ direction: 'incoming', numbers, handler, screened: cause !== 'operator' });
    }
    return handler !== undefined;
  }

  /** Begins a call, and goes off hook for it once the modem is free. */
  place(plan: Omit<CallPlan, 'from'>): void {
    const { device } = this.options;
    const from = this.mode;
    const call = this.owner.beginCall({ ...plan, from });
    if (from === 'command') return device.dialog.whenFree(() => call.goOffHook());
    device.dialog.run(device.restore(from), (ready) => (ready ? call.goOffHook() : call.giveUp()));
  }

  private offer(cause: Offer['cause'], numbers: CallerId = {}): CallHandler | undefined {
    const { attendant, ringing } = this.options;
    const hasBegun = cause === 'connect' || cause === 'dialled';
    if (!hasBegun && !attendant.takesCalls(cause)) return undefined;
    return attendant.take({ ...numbers, cause, rings: ringing.count });
  }

  private answerRing(): void {
    const { line, ringing } = this.options;
    const { settings } = line;
    const { calling } = ringing.numbers;
    const mayYetCome = calling === undefined && ringing.count < CALLER_ID_BY_RING;
    if (mayYetCome && settings.ignoreCallers.length > 0) return;
    const objection = calling !== undefined && whyIgnored(settings, calling);
    if (!objection) this.answer('ring');
    else warn(this.context, settings.name, 'caller-ignored', `not answering: ${objection}`);
  }

  /** Whether the modem has yet to hear that the line has begun or ceased to take calls. */
  private get isOutOfStep(): boolean {
    return this.options.attendant.takesCalls() !== this.options.device.mayAnswer;
  }

  private steerOwnAnswer(): void {
    const { device } = this.options;
    // The check comes back here, as soon as a command can do no harm.
    if (this.ownAnswer.due) return this.idleCheck.hasten();
    device.dialog.run(device.allowOwnAnswer(!device.mayAnswer), (refused) => {
      if (refused) return this.owner.lostSettings();
      if (device.answersAtRing === 0) this.ownAnswer.ruleOut();
      this.reconsider();
    });
  }

  private adopt(result: Result, text: string): void {
    const { numbers, carrier } = this.ownAnswer;
    const handler = this.offer('connect', numbers);
    this.options.device.dialog.cancel();
    if (!handler) return this.owner.renew('data');
    if (this.wait) emit(this.context, this.options.line.settings.name, { event: 'answer' });
    const plan = { direction: 'incoming', screened: true, from: 'data' } as const;
    const call = this.owner.beginCall({ ...plan, numbers, handler });
    if (carrier) call.hear(carrier, '');
    call.hear(result, text);
  }

  private waitOffHook(): void {
    const { clock } = this.context;
    const { device, modem } = this.options;
    const { settings } = this.options.line;
    const playsTone = settings.answer === 'dtmf' && modem.voice.length > 0;
    if ((!playsTone && settings.answer !== 'always') || !this.offer('waiting')) return;
    const owner: WaitOwner = {
      rest: (ms) => {
        this.stop();
        this.idleCheck.schedule(ms);
        if (this.options.ringing.active) this.reconsider();
      },
      renew: () => this.owner.renew(this.mode),
      dialled: (numbers) => this.answer('dialled', numbers) || this.owner.renew(this.mode),
      refused: (why) => this.owner.warn('answer-refused', `cannot wait off hook: ${why}`),
    };
    this.idleCheck.stop();
    this.wait = playsTone
      ? new DialToneWait(clock, device, modem.voice, owner)
      : new AnswerWait(clock, device, modem.handshakeMs, owner);
  }

  private hearUnknown(text: string): void {
    // After a CONNECT that we did not understand, the text may be a caller's password.
    if (this.ownAnswer.possible || isNumericResult(text)) return;
    this.owner.warn(
      'unknown-text',
      `the idle modem printed ${quoted(text)}, which is not understood; if that was a call, please report it with a transcript from --record`,
    );
  }

  private check(): void {
    const { device, modem } = this.options;
    device.dialog.run(isStillSetUp(device.dialog, modem), (sound) =>
      sound ? this.start() : this.owner.lostSettings(),
    );
  }
}
