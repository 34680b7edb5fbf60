/**
 * Decides whether the caller of one call is present, on hold or gone.
 *
 * Three kinds of evidence show that a caller is away. From weakest to strongest:
 *
 * 1. Silence: the caller stops answering the LCP echoes that `ActiveHoldDetector` sends. A retrain
 *    looks the same for up to 11 s, and so does a caller whose PPP has stopped answering.
 * 2. DCD goes off without a result code. A hang-up looks the same.
 * 3. A report: the modem prints `+PMHR:`, or the operator declares a hold. With a duration in
 *    `--infer-hold`, the operator has declared that much silence to be a hold, so the finding of
 *    `PassiveHoldDetector` also counts as a report, although its event says `inferred`.
 *
 * The state records the strongest evidence so far, and weaker evidence never replaces it. In every
 * state but `present`, the LAC answers the LNS's echoes for the caller, because doing so needlessly
 * is harmless. To announce a hold is a separate step, which emits `hold` and sends MDMST. It waits
 * until a retrain and a hang-up have been ruled out, and does not change the state.
 *
 *     State             Entered when                  Data to     Hold announced
 *                                                     the caller
 *     present           the call starts, or resumes   is written  no
 *     suspected         echoes go unanswered          is written  after about 15 s
 *     silence-expired   silence exceeds any hold      is written  as in `suspected`
 *     dcd-off           DCD stays off, with no text   is paused   once `AT` gets no answer
 *     reported          a hold is reported            is paused   at once
 *     reported-dcd-off  DCD goes off after a passive  is paused   already
 *                       report, which expects it on
 *
 * A valid frame or CONNECT returns every state to `present`. DCD's return does so only where DCD
 * was the only evidence, in `dcd-off`. So does giving up in `silence-expired`.
 *
 * Three states run a `HookCheck`, which writes `AT` between frames. A modem on hold treats that as
 * data. A modem that has hung up answers OK, and the call then ends.
 *
 * `CallAccounting` keeps the announced hold and its expiry timer, because the LNS needs both too.
 */
import type { CallAccounting } from '../../core/call-accounting.js';
import { warn, type Context } from '../../core/context.js';
import type { CallEnd, HoldSource } from '../../core/events.js';
import type { Serial } from '../../core/ports.js';
import type { ModemMode } from '../command/hang-up.js';
import type { PacedWriter } from '../queue/paced-writer.js';
import { CarrierMonitor } from './carrier-monitor.js';
import { HookCheck } from './hook-check.js';
import { ActiveHoldDetector, PassiveHoldDetector, type HoldInference } from './inference.js';

const DCD_OFF: CallEnd = { reason: 'carrier-lost', detail: 'DCD went off' };
const HOLD_TIMEOUT: CallEnd = { reason: 'hold-timeout' };

const SILENT_CALLER =
  'the caller has been silent for longer than a hold can last, and the modem has not hung up, so ' +
  'it has only stopped answering echoes; the call goes on, unless the LNS ends it';

type State =
  | { name: 'present' }
  | { name: 'suspected' }
  | { name: 'silence-expired'; hookCheck: HookCheck }
  | { name: 'dcd-off'; hookCheck: HookCheck }
  | { name: 'reported' }
  | { name: 'reported-dcd-off'; hookCheck: HookCheck };

/** How to detect the holds that a modem does not report. */
export interface InferenceSettings {
  /** The silence that the passive detector reports as a hold, or `auto` for the active detector. */
  silenceMs: number | 'auto';
  /** The timeout that the modem was set to grant, which an inferred hold is assumed to have. */
  timeoutCode: number;
  /** That timeout plus the grace period. */
  longestHoldMs: number;
  /** Whether the modem may turn DCD off for a hold without printing a result code. */
  byDcd: boolean;
}

export interface HoldDetectorOptions {
  line: string;
  port: Serial;
  accounting: CallAccounting;
  watchDcd: boolean;
  infer: InferenceSettings | undefined;
}

export interface HoldDetectorOwner {
  /** The caller became absent, its hold was announced or got a new timeout, or it returned. */
  onChange(): void;
  /** DCD is off, so text such as NO CARRIER inside a frame is the modem's, and not payload. */
  confirmText(): void;
  /** True if the LAC must hang up on a dead caller itself, as it must for the LNS of `serve`. */
  endsSilentCall(): boolean;
  /** Ends the call. `mode` is the modem's presumed state: in `data` it must still be hung up. */
  end(end: CallEnd, mode: ModemMode): void;
}

export class HoldDetector {
  /** Watches the echoes for silence. The connection passes it the frames in both directions. */
  readonly inference: HoldInference | undefined;
  private readonly carrier: CarrierMonitor | undefined;
  private state: State = { name: 'present' };

  constructor(
    private readonly context: Context,
    private readonly options: HoldDetectorOptions,
    private readonly writer: PacedWriter,
    private readonly owner: HoldDetectorOwner,
  ) {
    const { port, watchDcd, infer } = options;
    this.carrier = watchDcd
      ? new CarrierMonitor(context.clock, port, {
          onDcdOff: () => owner.confirmText(),
          onCarrierLost: () => this.onCarrierLost(),
          onDcdRestored: () => this.onDcdRestored(),
        })
      : undefined;
    this.inference = infer && this.startInference(infer);
  }

  get isAway(): boolean {
    return this.state.name !== 'present';
  }

  get dcdIsOff(): boolean {
    return this.carrier?.isOff === true;
  }

  /**
   * Enters `reported`. Returns whether that announced a hold, which it does only once. If the modem
   * reports a hold that has been announced with a guessed timeout, its own timeout replaces that.
   */
  hold(timeoutCode: number, source: HoldSource): boolean {
    // After an inferred hold, keep watching DCD: the caller may have hung up instead.
    if (source !== 'inferred') this.carrier?.expectOff(true);
    this.enter({ name: 'reported' });
    if (source === 'modem' && this.options.accounting.replaceGuessedTimeout(timeoutCode)) {
      this.owner.onChange();
    }
    return this.announceHold(timeoutCode, source, 0);
  }

  /** Enters `present`. Returns whether that ended an announced hold. */
  resume(): boolean {
    if (!this.isAway) return false;
    this.enter({ name: 'present' });
    this.inference?.restart();
    this.carrier?.expectOff(false);
    const wasHeld = this.options.accounting.resume();
    this.owner.onChange();
    this.writer.resume();
    return wasHeld;
  }

  /** The modem printed OK or ERROR. During a hook check, or with DCD off, it has hung up. */
  onCommandResult(): void {
    const { accounting, infer } = this.options;
    if (this.state.name === 'silence-expired') {
      this.owner.end(accounting.hold ? HOLD_TIMEOUT : { reason: 'carrier-lost' }, 'command');
    } else if (infer?.byDcd && this.carrier?.isUnexpectedlyOff) {
      this.owner.end(DCD_OFF, 'command');
    }
  }

  /** The caller has been away for the hold timeout plus the grace period. */
  onHoldExpired(): void {
    if (this.hasStrongEvidence) return this.owner.end(HOLD_TIMEOUT, 'data');
    if (this.state.name === 'silence-expired') return;
    // Silence alone does not prove a hold, so check the modem before ending the call.
    this.startHookCheck('silence-expired', () => this.onSilentCallerStillConnected());
  }

  stop(): void {
    this.enter({ name: 'present' });
    this.carrier?.stop();
    this.inference?.stop();
  }

  /** The active detector found that the caller has stopped answering. */
  private onSuspected(): void {
    if (this.dcdIsOff || this.state.name !== 'present') return;
    this.enter({ name: 'suspected' });
    this.owner.onChange();
  }

  /** The active detector found a silence that is too long for a retrain. */
  private onHoldInferred(timeoutCode: number, silentMs: number): void {
    if (this.dcdIsOff || this.hasStrongEvidence) return;
    if (this.state.name === 'present') this.enter({ name: 'suspected' });
    this.announceHold(timeoutCode, 'inferred', silentMs);
  }

  /** The active detector found a silence that is too long for a hold. */
  private onSilenceExpired(): void {
    if (!this.dcdIsOff && !this.hasStrongEvidence) this.onHoldExpired();
  }

  /** The passive detector found the silence that the operator has defined as a hold. */
  private onConfiguredSilence(timeoutCode: number): void {
    if (!this.dcdIsOff) this.hold(timeoutCode, 'inferred');
  }

  /** In `silence-expired`, the hook check got no answer: the modem has not hung up. */
  private onSilentCallerStillConnected(): void {
    // A modem that accepts no data is really on hold, and that hold has now expired.
    if (this.writer.portIsFull) return this.owner.end(HOLD_TIMEOUT, 'data');
    if (this.owner.endsSilentCall()) return this.owner.end({ reason: 'no-response' }, 'data');
    warn(this.context, this.options.line, 'silent-caller', SILENT_CALLER);
    this.writer.echoes.resetHistory();
    this.resume();
  }

  /** DCD has stayed off, and the modem has printed nothing. It is on hold, or it has hung up. */
  private onCarrierLost(): void {
    const { infer } = this.options;
    if (!infer?.byDcd) return this.owner.end(DCD_OFF, 'command');
    const { name } = this.state;
    if (name === 'dcd-off' || name === 'reported-dcd-off') return;
    const offAt = this.carrier?.offAt ?? 0;
    this.startHookCheck(name === 'reported' ? 'reported-dcd-off' : 'dcd-off', () =>
      this.announceHold(infer.timeoutCode, 'inferred', this.context.clock.now() - offAt),
    );
    this.owner.onChange();
  }

  private onDcdRestored(): void {
    if (this.state.name === 'dcd-off') this.resume();
  }

  /** Whether DCD or a report shows that the caller is away, and not only silence. */
  private get hasStrongEvidence(): boolean {
    const { name } = this.state;
    return name === 'dcd-off' || name === 'reported' || name === 'reported-dcd-off';
  }

  private enter(state: State): void {
    if ('hookCheck' in this.state) this.state.hookCheck.stop();
    this.state = state;
    // A held modem blocks a terminal server, which must not then be taken for a dead one.
    this.options.port.expectStall?.(this.isAway);
    // Silence does not pause the data: a caller that is present replies to it, and so resumes.
    if (this.hasStrongEvidence) this.writer.setPaused('hold', true);
  }

  private startHookCheck(
    name: Extract<State, { hookCheck: HookCheck }>['name'],
    onNoAnswer: () => void,
  ): void {
    const hookCheck = new HookCheck(this.context.clock, {
      write: (bytes) => void this.options.port.write(bytes),
      portIsFull: () => this.writer.portIsFull,
      onNoAnswer,
    });
    this.enter({ name, hookCheck });
    hookCheck.start();
  }

  /** Announces a hold that began `agoMs` ago. Returns false if one had already been announced. */
  private announceHold(timeoutCode: number, source: HoldSource, agoMs: number): boolean {
    if (!this.options.accounting.beginHold(timeoutCode, source, agoMs)) return false;
    this.owner.onChange();
    return true;
  }

  private startInference(settings: InferenceSettings): HoldInference {
    const { clock } = this.context;
    const { silenceMs, timeoutCode, longestHoldMs } = settings;
    if (silenceMs !== 'auto') {
      const onSilent = () => this.onConfiguredSilence(timeoutCode);
      return new PassiveHoldDetector(clock, silenceMs, this.writer, onSilent);
    }
    return new ActiveHoldDetector(clock, this.writer.echoes, longestHoldMs, {
      onSuspected: () => this.onSuspected(),
      onHoldInferred: (silentMs) => this.onHoldInferred(timeoutCode, silentMs),
      onSilenceExpired: () => this.onSilenceExpired(),
    });
  }
}
