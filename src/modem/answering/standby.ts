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

/**
 * The ring by which caller ID has arrived. It often comes between the first ring and the second,
 * and answering earlier would lose it.
 */
export const CALLER_ID_BY_RING = 2;

/** An incoming call that the answer policy can accept or decline. */
export interface Offer extends Numbers {
  /**
   * What prompted the offer.
   *
   * - `waiting` only checks whether to wait off hook for a caller. The handler is never used.
   * - `dialled` means that a caller has dialled a number after our dial tone.
   * - `connect` means that the modem has already completed a handshake.
   */
  cause: 'ring' | 'waiting' | 'dialled' | 'operator' | 'connect';
  rings: number;
}

/** Decides which incoming calls a line accepts. */
export interface Attendant {
  /**
   * Whether the line may start new calls. A call that has already started is offered regardless.
   */
  takesCalls(cause?: Offer['cause']): boolean;
  /** Returns the handler for the call, or undefined to decline the call. */
  take(offer: Offer): CallHandler | undefined;
}

/** The callbacks to the `Line`. Each one except `warn` stops the `IdleLine`. */
export interface StandbyOwner {
  beginCall(plan: CallPlan): Call;
  /** Hangs up and sets the modem up again, without emitting `line-ready`. */
  renew(mode: ModemMode): void;
  lostSettings(): void;
  /** Emits a warning, at most once for each code. */
  warn(code: string, message: string): void;
}

export interface StandbyOptions {
  /** The line's settings may change at any time, except for those used to set the modem up. */
  line: { readonly settings: LineSettings };
  device: Device;
  modem: Modem;
  ringing: Ringing;
  attendant: Attendant;
}

/**
 * Controls a modem that is set up and has no call. Decides when to answer or to wait off hook, and
 * periodically checks that the modem still has its settings.
 */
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
    // Postpone the check while the line rings: a command could make the modem miss the caller ID.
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

  /**
   * Takes whichever action the current state requires: updates S0, answers a ring, or starts or
   * ends an off-hook wait.
   */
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

  /** Handles a line from the modem. `isReply` is true if a command was waiting for a reply. */
  hear(result: Result, text: string, expected: boolean): void {
    const { kind } = result;
    if (kind === 'connect' && this.mode !== 'voice') return this.adopt(result, text);
    const isCaller = kind === 'ring' || kind === 'caller-id';
    if (expected && !isCaller) return;
    this.ownAnswer.hear(result);
    if (this.wait) return this.wait.hear(result, text);
    // Check the modem soon after unexpected text. With `--answer always` or `dtmf`, do so after a
    // ring too, because a successful check restarts the off-hook wait.
    if (!isCaller || this.options.line.settings.answer !== 'ring') this.idleCheck.hasten();
    if (kind === 'other') this.hearUnknown(text);
    if (isCaller || this.isOutOfStep) this.reconsider();
  }

  /** Handles a voice mode event. `code` is the character that followed a DLE. */
  hearEvent(code: string): void {
    this.wait?.hearEvent?.(code);
  }

  /** Offers the call, and answers it if it is accepted. Returns false if it is declined. */
  answer(cause: Offer['cause'], numbers = this.options.ringing.numbers): boolean {
    const handler = this.offer(cause, numbers);
    // Send no ATA if the modem is already in a handshake.
    if (handler && this.mode !== 'connecting') {
      emit(this.context, this.options.line.settings.name, { event: 'answer' });
      // An operator's `answer` command overrides `ignoreCallers`.
      this.place({ direction: 'incoming', numbers, handler, screened: cause !== 'operator' });
    }
    return handler !== undefined;
  }

  /** Starts a call, and takes the modem off hook once it is ready for a command. */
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

  /** Whether the line has started or stopped taking calls since auto-answer was last set. */
  private get isOutOfStep(): boolean {
    return this.options.attendant.takesCalls() !== this.options.device.mayAnswer;
  }

  private steerOwnAnswer(): void {
    const { device } = this.options;
    // A command would abort the handshake. The idle check waits until a command is safe, and then
    // calls `reevaluate`, which tries this again.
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
    // Do not log text while a handshake may be in progress: after an unrecognized CONNECT, the text
    // could be a caller's password.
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
