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
const NO_HOLD =
  'the caller has been silent for longer than a hold can last, and the modem has not hung up, so ' +
  'it has only stopped answering echoes; the call goes on, unless the LNS ends it';

/** How to find the holds that a modem does not report. */
export interface InferenceSettings {
  /** By asking, or from this much silence after the LNS's echo. */
  silenceMs: number | 'auto';
  timeoutCode: number;
  /** The timeout and the grace. */
  longestHoldMs: number;
  /** Whether DCD may go off for a hold, with no text. */
  byDcd: boolean;
}

export interface HoldDetectorOptions {
  line: string;
  port: Serial;
  account: CallAccounting;
  watchDcd: boolean;
  infer: InferenceSettings | undefined;
}

export interface HoldDetectorOwner {
  /** The caller has gone or come back, or its absence is now a hold. */
  onChange(): void;
  /** DCD is off, so text that was in doubt is the modem's. */
  confirmText(): void;
  /** Whether a silence that was no hold ends the call, as no LNS is going to judge it. */
  endsSilentCall(): boolean;
  end(end: CallEnd, mode: ModemMode): void;
}

/**
 * What shows that the caller is away, weakest first. It is `told` by the modem, by an operator, or
 * by the duration that an operator has set.
 */
const SIGNS = ['silence', 'dcd', 'told'] as const;
type Sign = (typeof SIGNS)[number];

/**
 * Whether a call's caller is there. One that is away is protected at once. That is called a hold
 * only when a retrain and a hang-up have been ruled out.
 */
export class HoldDetector {
  readonly inference: HoldInference | undefined;
  private sign: Sign | undefined;
  private readonly carrier: CarrierMonitor | undefined;
  private readonly hookCheck: HookCheck;

  constructor(
    private readonly context: Context,
    private readonly options: HoldDetectorOptions,
    private readonly writer: PacedWriter,
    private readonly owner: HoldDetectorOwner,
  ) {
    const { clock } = context;
    const { port, infer } = options;
    this.carrier = options.watchDcd
      ? new CarrierMonitor(clock, port, {
          onDcdOff: () => owner.confirmText(),
          onCarrierLost: () => this.carrierLost(),
          onDcdRestored: () => this.sign === 'dcd' && this.resume(),
        })
      : undefined;
    this.hookCheck = new HookCheck(clock, {
      write: (bytes) => void port.write(bytes),
      portIsFull: () => writer.portIsFull,
    });
    this.inference = infer && this.startInference(infer);
  }

  get isAway(): boolean {
    return this.sign !== undefined;
  }

  get dcdIsOff(): boolean {
    return this.carrier?.isOff === true;
  }

  /** False when the call is held already. */
  hold(timeoutCode: number, source: HoldSource): boolean {
    // An inferred hold is only a guess at why the caller is silent. DCD knows better.
    if (source !== 'inferred') this.carrier?.expectOff(true);
    this.hookCheck.stop();
    this.note('told');
    return this.announce(timeoutCode, source, 0);
  }

  /** False when the call is not held. */
  resume(): boolean {
    if (!this.isAway) return false;
    this.sign = undefined;
    this.hookCheck.stop();
    this.inference?.restart();
    this.carrier?.expectOff(false);
    this.options.port.expectStall?.(false);
    const wasHeld = this.options.account.resume();
    this.owner.onChange();
    this.writer.resume();
    return wasHeld;
  }

  /** The modem has said OK or ERROR. */
  onCommandResult(): void {
    if (this.sign === 'silence' && this.hookCheck.running) {
      const reason = this.options.account.hold ? 'hold-timeout' : 'carrier-lost';
      this.owner.end({ reason }, 'command');
    } else if (this.options.infer?.byDcd && this.carrier?.isUnexpectedlyOff) {
      this.owner.end(DCD_OFF, 'command');
    }
  }

  /** The caller has been away for the timeout and the grace. Silence alone is the LNS's to judge. */
  onHoldExpired(): void {
    const overdue = () => this.owner.end({ reason: 'hold-timeout' }, 'data');
    if (this.sign !== undefined && this.sign !== 'silence') return overdue();
    if (this.hookCheck.running) return;
    this.note('silence');
    this.hookCheck.start(() => {
      if (this.writer.portIsFull) return overdue();
      if (this.owner.endsSilentCall()) return this.owner.end({ reason: 'no-response' }, 'data');
      warn(this.context, this.options.line, 'silent-caller', NO_HOLD);
      this.writer.echoes.resetHistory();
      this.resume();
    });
  }

  stop(): void {
    this.sign = undefined;
    for (const part of [this.carrier, this.hookCheck, this.inference]) part?.stop();
    this.options.port.expectStall?.(false);
  }

  private startInference({
    silenceMs,
    timeoutCode,
    longestHoldMs,
  }: InferenceSettings): HoldInference {
    const { clock } = this.context;
    if (silenceMs !== 'auto') {
      const silent = () => this.dcdIsOff || this.hold(timeoutCode, 'inferred');
      return new PassiveHoldDetector(clock, silenceMs, this.writer, silent);
    }
    const unexplained = () => !this.dcdIsOff && (this.sign ?? 'silence') === 'silence';
    return new ActiveHoldDetector(clock, this.writer.echoes, longestHoldMs, {
      onSuspected: () => unexplained() && this.note('silence') && this.owner.onChange(),
      onHoldInferred: (silentMs) => {
        if (!unexplained()) return;
        this.note('silence');
        this.announce(timeoutCode, 'inferred', silentMs);
      },
      onHoldExpired: () => unexplained() && this.onHoldExpired(),
    });
  }

  private carrierLost(): void {
    const { infer } = this.options;
    if (!infer?.byDcd) return this.owner.end(DCD_OFF, 'command');
    if (this.note('dcd')) this.hookCheck.stop();
    if (this.hookCheck.running) return;
    const since = this.carrier?.offAt ?? 0;
    this.hookCheck.start(() =>
      this.announce(infer.timeoutCode, 'inferred', this.context.clock.now() - since),
    );
    this.owner.onChange();
  }

  /** False when as much was known already. Mere silence does not stop the caller's data. */
  private note(sign: Sign): boolean {
    if (this.sign && SIGNS.indexOf(this.sign) >= SIGNS.indexOf(sign)) return false;
    this.sign = sign;
    this.options.port.expectStall?.(true);
    if (sign !== 'silence') this.writer.setPaused('hold', true);
    return true;
  }

  private announce(timeoutCode: number, source: HoldSource, agoMs: number): boolean {
    if (!this.options.account.beginHold(timeoutCode, source, agoMs)) return false;
    this.owner.onChange();
    return true;
  }
}
