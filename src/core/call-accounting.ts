import { UNKNOWN_QUALITY, type CallQuality } from './call-quality.js';
import { Timer, toSeconds } from './clock.js';
import { emit, type Context, type DropReason } from './context.js';
import type {
  CallEnd,
  CallExtras,
  CallRecord,
  EndReason,
  HoldRecord,
  HoldSource,
  Identity,
  LoginProtocol,
  Parties,
  Speeds,
  Traffic,
} from './events.js';
import { timeoutSeconds } from './hold-timeout.js';
import type { CallStatus } from './status.js';

/** The maximum number of holds listed in a call record. Later holds still count in its totals. */
const MAX_LISTED_HOLDS = 1000;

/** These reasons say only which end disconnected first, so a known cause replaces them. */
const GENERIC_END_REASONS: readonly EndReason[] = ['carrier-lost', 'peer-closed', 'ppp-ended'];

export interface Hold {
  readonly timeoutCode: number;
  /** When the hold began, by `Clock.now()`. */
  readonly startedAtMs: number;
  readonly start: Date;
  /** When the timeout began to run. That is later than the start if the timeout was replaced. */
  readonly timedFromMs: number;
  readonly source: HoldSource;
}

export interface CallAccountingOptions {
  line: string;
  parties: Parties;
  graceMs: number;
  /** Called when a hold has exceeded its timeout plus the grace period. */
  onOverdue: () => void;
}

/**
 * The accounting for one call, at a LAC or an LNS. Tracks the caller's identity, the traffic and
 * the holds, emits their events, and builds the call record.
 */
export class CallAccounting {
  readonly traffic: Traffic = {
    framesUp: 0,
    framesDown: 0,
    bytesUp: 0,
    bytesDown: 0,
    framesDropped: 0,
    fcsErrors: 0,
  };
  readonly quality: CallQuality = { ...UNKNOWN_QUALITY };
  readonly extras: CallExtras = { measuredTxSpeed: null, callSerialNumber: null };
  readonly parties: Parties;
  speeds: Speeds | undefined;
  peer: string | null = null;
  user: string | undefined;
  hold: Hold | undefined;

  private readonly start: Date;
  private readonly overdueTimer: Timer;
  private readonly holds: HoldRecord[] = [];
  private address: string | undefined;
  /** Kept for the call record, because a caller may release its address before it hangs up. */
  private lastAddress: string | undefined;
  private wasLoginRefused = false;
  private cause: CallEnd | undefined;
  private connectedAt: number | undefined;
  private holdCount = 0;
  private heldMs = 0;

  constructor(
    private readonly context: Context,
    private readonly options: CallAccountingOptions,
  ) {
    this.parties = options.parties;
    this.start = context.clock.date();
    this.overdueTimer = new Timer(context.clock, options.onOverdue);
  }

  get connectedSeconds(): number {
    const now = this.context.clock.now();
    return toSeconds(now - (this.connectedAt ?? now));
  }

  connect(speeds: Speeds): void {
    this.speeds = speeds;
    this.connectedAt = this.context.clock.now();
    emit(this.context, this.options.line, { event: 'connect', ...this.parties, ...speeds });
  }

  loggedIn(user: string | undefined, protocol: LoginProtocol): void {
    this.user = user;
    this.wasLoginRefused = false;
    emit(this.context, this.options.line, { event: 'login', ...this.identity(), protocol });
  }

  loginRefused(): void {
    this.wasLoginRefused = true;
  }

  setAddress(address: string | undefined): void {
    if (address === this.address) return;
    this.address = address;
    if (address === undefined) return;
    this.lastAddress = address;
    emit(this.context, this.options.line, { event: 'ip-up', ...this.identity(), address });
  }

  /** Records why the call is about to end. `close` uses this cause in place of a generic reason. */
  setDisconnectCause(cause: CallEnd): void {
    this.cause = cause;
  }

  countUp(bytes: number): void {
    this.traffic.framesUp++;
    this.traffic.bytesUp += bytes;
    this.context.counters.framesUp++;
    this.context.counters.bytesUp += bytes;
  }

  countDown(bytes: number): void {
    this.traffic.framesDown++;
    this.traffic.bytesDown += bytes;
    this.context.counters.framesDown++;
    this.context.counters.bytesDown += bytes;
  }

  countDrop(reason: DropReason, frames = 1): void {
    this.traffic.framesDropped += frames;
    this.context.counters.drops[reason] += frames;
  }

  countFcsError(): void {
    this.traffic.fcsErrors++;
    this.context.counters.fcsErrors++;
  }

  /**
   * Starts a hold that began `agoMs` before now. Returns false, and changes nothing, if the call is
   * already on hold.
   */
  beginHold(timeoutCode: number, source: HoldSource, agoMs = 0): boolean {
    if (this.hold) return false;
    const { clock } = this.context;
    const start = new Date(clock.date().getTime() - agoMs);
    const startedAtMs = clock.now() - agoMs;
    this.hold = { timeoutCode, source, startedAtMs, timedFromMs: startedAtMs, start };
    this.restartHoldTimer(agoMs);
    emit(this.context, this.options.line, {
      event: 'hold',
      timeoutCode,
      timeoutSeconds: timeoutSeconds(timeoutCode),
      source,
      inferred: source === 'inferred',
    });
    return true;
  }

  /**
   * Replaces the guessed timeout of an inferred or operator's hold with the one that the modems
   * negotiated, which runs from now. Returns false if the call is in no such hold.
   */
  replaceGuessedTimeout(timeoutCode: number): boolean {
    if (!this.hold || this.hold.source === 'modem') return false;
    const timedFromMs = this.context.clock.now();
    this.hold = { ...this.hold, timeoutCode, source: 'modem', timedFromMs };
    this.restartHoldTimer();
    emit(this.context, this.options.line, {
      event: 'hold-update',
      timeoutCode,
      timeoutSeconds: timeoutSeconds(timeoutCode),
    });
    return true;
  }

  /** Makes the current hold overdue when its timeout and the grace have passed since `agoMs` ago. */
  restartHoldTimer(agoMs = 0): void {
    const seconds = this.hold ? timeoutSeconds(this.hold.timeoutCode) : null;
    this.overdueTimer.stop();
    if (seconds !== null) {
      this.overdueTimer.start(Math.max(0, seconds * 1000 + this.options.graceMs - agoMs));
    }
  }

  /** Ends the current hold. Returns false if the call is not on hold. */
  resume(): boolean {
    if (!this.hold) return false;
    const heldSeconds = this.endHold(this.hold, true);
    emit(this.context, this.options.line, { event: 'resume', heldSeconds });
    return true;
  }

  /** Returns the call's entry in the `status` report. */
  status(): CallStatus {
    const { parties, address, speeds, traffic, peer, hold, connectedSeconds } = this;
    const callerFields = { ...parties, ...this.identity(address), ...this.extras };
    const call = { ...callerFields, ...speeds, ...traffic, peer, seconds: connectedSeconds };
    if (!hold) return { ...call, hold: null };
    const { timeoutCode, source, startedAtMs, timedFromMs } = hold;
    const now = this.context.clock.now();
    const seconds = toSeconds(now - startedAtMs);
    const usedSeconds = toSeconds(now - timedFromMs);
    const limitSeconds = timeoutSeconds(timeoutCode);
    const remainingSeconds =
      limitSeconds === null ? null : Math.max(0, Math.ceil(limitSeconds - usedSeconds));
    const inferred = source === 'inferred';
    return { ...call, hold: { timeoutCode, inferred, seconds, remainingSeconds } };
  }

  /**
   * Emits `hangup` and returns the call record. The record is not emitted here, because the calling
   * code may have fields to add.
   */
  close(observed: CallEnd): CallRecord {
    const cause = this.cause ?? (this.wasLoginRefused ? { reason: 'login-failed' as const } : {});
    const end = GENERIC_END_REASONS.includes(observed.reason)
      ? { ...observed, ...cause }
      : observed;
    const identity = this.identity(this.lastAddress);
    const heldSeconds = this.hold ? this.endHold(this.hold, false) : null;
    emit(this.context, this.options.line, { event: 'hangup', ...end, heldSeconds, ...identity });
    return this.toRecord(end);
  }

  /** Returns the call record, and emits nothing. */
  toRecord(end: CallEnd): CallRecord {
    return {
      version: 1,
      start: this.start.toISOString(),
      end: this.context.clock.date().toISOString(),
      ...this.parties,
      ...this.identity(this.lastAddress),
      peer: this.peer,
      txSpeed: this.speeds?.txSpeed ?? null,
      rxSpeed: this.speeds?.rxSpeed ?? null,
      ...this.traffic,
      onlineSeconds: Math.max(0, toSeconds(this.connectedSeconds * 1000 - this.heldMs)),
      heldSeconds: toSeconds(this.heldMs),
      holdCount: this.holdCount,
      holds: this.holds,
      reason: end.reason,
      detail: end.detail ?? null,
      modemReason: null,
      ...this.quality,
      ...this.extras,
    };
  }

  private identity(address?: string): Identity {
    return { ...(this.user && { user: this.user }), ...(address && { address }) };
  }

  private endHold({ startedAtMs, start, timeoutCode, source }: Hold, resumed: boolean): number {
    const ms = this.context.clock.now() - startedAtMs;
    const seconds = toSeconds(ms);
    this.overdueTimer.stop();
    this.hold = undefined;
    this.heldMs += ms;
    if (++this.holdCount <= MAX_LISTED_HOLDS) {
      this.holds.push({ start: start.toISOString(), seconds, timeoutCode, source, resumed });
    }
    return seconds;
  }
}
