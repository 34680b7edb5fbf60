import { CallAccounting } from '../core/call-accounting.js';
import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { CallEnd, CallRecord, Parties } from '../core/events.js';
import { isGrant, timeoutSeconds } from '../core/hold-timeout.js';
import type { LineState } from '../core/status.js';
import { mergeNumbers, type CallerId } from './caller-id.js';
import { Connection, type CallHandler } from './data/connection.js';
import type { ModemMode } from './command/hang-up.js';
import type { Device } from './device.js';
import { addReport, handshakeFailure, MISSED_ANSWER_MS } from './handshake.js';
import type { InferenceSettings } from './hold/hold-detector.js';
import { ignoreReason, type LineSettings } from './line-settings.js';
import type { Rate, Result } from './results.js';
import { readProtocols } from './protocols.js';
import { hasDcd, type Modem } from './command/setup.js';
import { paceFor } from './queue/pace.js';
import { lineSpeeds } from './speeds.js';

/** The parameters of a call that is about to start. */
export interface CallPlan {
  direction: Parties['direction'];
  numbers: CallerId;
  handler: CallHandler;
  /**
   * Whether to check `ignoreCallers` at CONNECT and hang up on a match. The calling number may
   * arrive only after the modem has answered.
   */
  screened?: boolean;
  /** Whether the call is answered at a ring after which caller ID may still come. */
  precedesCallerId?: boolean;
  /** The modem's mode until it goes off hook for this call. */
  initialMode: ModemMode;
}

export interface CallOptions extends CallPlan {
  settings: LineSettings;
  modem: Modem;
  device: Pick<Device, 'port' | 'dialog'>;
  /**
   * Called when the call is over. `mode` is the mode that the modem is believed to be in, and
   * `cause` is the result that ended the call, if any.
   */
  onEnd(end: CallEnd, mode: ModemMode, cause?: Result): void;
}

/** One call on a line, from ATA or ATD to its end. */
export class Call {
  readonly accounting: CallAccounting;
  connection: Connection | undefined;
  private reportedRates: Rate[] = [];
  private reports: string[] = [];
  private numbers: CallerId = {};
  private offHookAt: number | undefined;
  private readonly handshakeTimer: Timer;

  constructor(
    private readonly context: Context,
    private readonly options: CallOptions,
  ) {
    const { settings, direction, numbers } = options;
    this.accounting = new CallAccounting(context, {
      line: settings.name,
      parties: { direction, calling: null, called: null },
      graceMs: settings.graceMs,
      onOverdue: () => this.connection?.holdDetector.onHoldExpired(),
    });
    this.handshakeTimer = new Timer(context.clock, () =>
      options.onEnd(
        { reason: 'handshake-failed', detail: 'the modem gave no result' },
        'connecting',
      ),
    );
    this.updateNumbers(numbers);
  }

  get handler(): CallHandler {
    return this.options.handler;
  }

  get state(): LineState {
    if (this.connection) return this.accounting.hold ? 'held' : 'online';
    return this.accounting.parties.direction === 'outgoing' ? 'dialing' : 'answering';
  }

  get mode(): ModemMode {
    if (this.connection) return 'data';
    return this.offHookAt === undefined ? this.options.initialMode : 'connecting';
  }

  /** Sends ATA or ATD, and starts the handshake timeout the first time. */
  goOffHook(): void {
    const { direction, called } = this.accounting.parties;
    const { device, modem } = this.options;
    device.dialog.afterCommandGap(() => {
      if (this.connection) return;
      if (this.offHookAt === undefined) this.handshakeTimer.start(modem.handshakeMs);
      this.offHookAt = this.context.clock.now();
      device.port.write(Buffer.from(direction === 'incoming' ? 'ATA\r' : `ATDT${called ?? ''}\r`));
    });
  }

  /** Ends the call because the modem could not be set up to answer or dial. */
  failSetup(): void {
    const detail = 'the modem could not be set up for the call';
    this.options.onEnd({ reason: 'handshake-failed', detail }, this.mode);
  }

  /** Handles a result that the modem prints before the call is connected, up to CONNECT. */
  onResult(result: Result, text: string): void {
    const incoming = this.options.direction === 'incoming';
    const failure = handshakeFailure(result);
    this.reports = addReport(this.reports, result, text);
    // A result before ATA or ATD is not about the handshake. An Si2493 prints NO CARRIER when the
    // caller ID signal ends.
    if (failure && this.offHookAt !== undefined) {
      this.options.onEnd({ reason: failure, detail: text }, 'command');
    } else if (result.kind === 'carrier') {
      this.reportedRates = result.rates;
    } else if (result.kind === 'connect') {
      if (incoming) this.updateNumbers(result);
      this.connect(result.rates);
    } else if (result.kind === 'caller-id' && incoming) {
      this.updateNumbers(result);
    } else if (result.kind === 'ring' && incoming) {
      const sinceAnswerMs = this.context.clock.now() - (this.offHookAt ?? Infinity);
      if (sinceAnswerMs > MISSED_ANSWER_MS) this.goOffHook();
    }
  }

  close(end: CallEnd): CallRecord {
    this.handshakeTimer.stop();
    this.connection?.close();
    const record = this.accounting.close(end);
    this.options.handler.onEnded(end);
    return record;
  }

  private updateNumbers(received: CallerId): void {
    this.numbers = mergeNumbers(this.numbers, received);
    const { calling = null, called = null } = this.numbers;
    Object.assign(this.accounting.parties, { calling, called });
    const { extras } = this.accounting;
    if (this.options.precedesCallerId && this.numbers.calling === undefined) {
      extras.answeredBeforeCallerId = true;
    } else {
      delete extras.answeredBeforeCallerId;
    }
  }

  private connect(rates: Rate[]): void {
    const { settings, modem, device, handler, screened } = this.options;
    const { baud } = settings;
    const speeds = lineSpeeds(this.reportedRates, rates, baud);
    this.handshakeTimer.stop();
    this.accounting.parties.called ??= settings.calledNumber ?? null;
    Object.assign(this.accounting.quality, readProtocols(this.reports));
    this.accounting.connect(speeds);
    this.connection = new Connection(this.context, {
      port: device.port,
      handler,
      line: settings.name,
      accounting: this.accounting,
      pace: paceFor(settings.pace, speeds, baud),
      queue: settings.queue,
      replayed: settings.replayed,
      watchDcd: hasDcd(modem),
      awaitsProtocol: modem.driver.reportsAfterConnect ?? false,
      infer: inferenceFor(settings, modem),
      onEnd: (end, mode, cause) => this.options.onEnd(end, mode, cause),
    });
    const detail = screened && ignoreReason(settings, this.accounting.parties.calling);
    if (detail) this.options.onEnd({ reason: 'refused', detail }, 'data');
    else handler.onConnected(this.connection);
  }
}

/**
 * Returns the hold detection settings, or undefined if holds are not to be inferred. `auto` applies
 * only if the modem read its hold settings back and is not known to report them.
 */
function inferenceFor(
  settings: LineSettings,
  { hold, grants }: Modem,
): InferenceSettings | undefined {
  const { inferHold: silenceMs, graceMs } = settings;
  if (silenceMs === undefined || (silenceMs === 'auto' && hold !== 'unreported')) return undefined;
  if (!isGrant(grants)) return undefined;
  const longestHoldMs = 1000 * (timeoutSeconds(grants) ?? Infinity) + graceMs;
  return {
    silenceMs,
    timeoutCode: grants,
    longestHoldMs,
    byDcd: hold !== 'reported',
  };
}
