import type { CallAccounting } from '../../core/call-accounting.js';
import { warn, type Context } from '../../core/context.js';
import type { CallEnd, HoldSource } from '../../core/events.js';
import type { Serial } from '../../core/ports.js';
import type { ModemMode } from '../command/hang-up.js';
import type { Downlink } from '../queue/downlink.js';
import { CarrierWatch } from './carrier-watch.js';
import { HookCheck } from './hook-check.js';
import { Asker, Listener, type HoldInference } from './inference.js';

const DCD_OFF: CallEnd = { reason: 'carrier-lost', detail: 'DCD went off' };
const NO_HOLD =
  'the caller has been silent for longer than a hold can last, and the modem has not hung up, so ' +
  'it has only stopped answering echoes; the call goes on, unless the LNS ends it';

/** How to find the holds that a modem does not report. */
export interface Inference {
  /** By asking, or from this much silence after the LNS's echo. */
  after: number | 'auto';
  timeoutCode: number;
  /** The timeout and the grace. */
  longestMs: number;
  /** Whether DCD may go off for a hold, with no text. */
  byDcd: boolean;
}

export interface PresenceOptions {
  line: string;
  port: Serial;
  account: CallAccounting;
  watchDcd: boolean;
  infer: Inference | undefined;
}

export interface PresenceOwner {
  /** The caller has gone or come back, or its absence is now a hold. */
  changed(): void;
  /** DCD is off, so text that was in doubt is the modem's. */
  confirmText(): void;
  /** Whether a silence that was no hold ends the call, as no LNS is going to judge it. */
  silenceIsFatal(): boolean;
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
export class Presence {
  readonly inference: HoldInference | undefined;
  private sign: Sign | undefined;
  private readonly carrier: CarrierWatch | undefined;
  private readonly hookCheck: HookCheck;

  constructor(
    private readonly context: Context,
    private readonly options: PresenceOptions,
    private readonly downlink: Downlink,
    private readonly owner: PresenceOwner,
  ) {
    const { clock } = context;
    const { port, infer } = options;
    this.carrier = options.watchDcd
      ? new CarrierWatch(clock, port, {
          off: () => owner.confirmText(),
          lost: () => this.carrierLost(),
          back: () => this.sign === 'dcd' && this.resume(),
        })
      : undefined;
    this.hookCheck = new HookCheck(clock, {
      write: (bytes) => void port.write(bytes),
      portIsFull: () => downlink.blocked,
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
    if (source !== 'inferred') this.carrier?.excuse(true);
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
    this.carrier?.excuse(false);
    this.options.port.expectStall?.(false);
    const wasHeld = this.options.account.resume();
    this.owner.changed();
    this.downlink.resume();
    return wasHeld;
  }

  /** The modem has said OK or ERROR. */
  modemAnswered(): void {
    if (this.sign === 'silence' && this.hookCheck.running) {
      const reason = this.options.account.hold ? 'hold-timeout' : 'carrier-lost';
      this.owner.end({ reason }, 'command');
    } else if (this.options.infer?.byDcd && this.carrier?.isMissed) {
      this.owner.end(DCD_OFF, 'command');
    }
  }

  /** The caller has been away for the timeout and the grace. Silence alone is the LNS's to judge. */
  outlasted(): void {
    const overdue = () => this.owner.end({ reason: 'hold-timeout' }, 'data');
    if (this.sign !== undefined && this.sign !== 'silence') return overdue();
    if (this.hookCheck.running) return;
    this.note('silence');
    this.hookCheck.start(() => {
      if (this.downlink.blocked) return overdue();
      if (this.owner.silenceIsFatal()) return this.owner.end({ reason: 'no-response' }, 'data');
      warn(this.context, this.options.line, 'silent-caller', NO_HOLD);
      this.downlink.echoes.forget();
      this.resume();
    });
  }

  stop(): void {
    this.sign = undefined;
    for (const part of [this.carrier, this.hookCheck, this.inference]) part?.stop();
    this.options.port.expectStall?.(false);
  }

  private startInference({ after, timeoutCode, longestMs }: Inference): HoldInference {
    const { clock } = this.context;
    if (after !== 'auto') {
      const silent = () => this.dcdIsOff || this.hold(timeoutCode, 'inferred');
      return new Listener(clock, after, this.downlink, silent);
    }
    const unexplained = () => !this.dcdIsOff && (this.sign ?? 'silence') === 'silence';
    return new Asker(clock, this.downlink.echoes, longestMs, {
      away: () => unexplained() && this.note('silence') && this.owner.changed(),
      held: (silentMs) => {
        if (!unexplained()) return;
        this.note('silence');
        this.announce(timeoutCode, 'inferred', silentMs);
      },
      outlasted: () => unexplained() && this.outlasted(),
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
    this.owner.changed();
  }

  /** False when as much was known already. Mere silence does not stop the caller's data. */
  private note(sign: Sign): boolean {
    if (this.sign && SIGNS.indexOf(this.sign) >= SIGNS.indexOf(sign)) return false;
    this.sign = sign;
    this.options.port.expectStall?.(true);
    if (sign !== 'silence') this.downlink.pause('hold', true);
    return true;
  }

  private announce(timeoutCode: number, source: HoldSource, agoMs: number): boolean {
    if (!this.options.account.beginHold(timeoutCode, source, agoMs)) return false;
    this.owner.changed();
    return true;
  }
}
