import { CallAccount } from '../core/call-account.js';
import { Timer, toSeconds } from '../core/clock.js';
import type { Context } from '../core/context.js';
import type { CallEnd, CallRecord, EndReason, Parties } from '../core/events.js';
import { isGrant, timeoutSeconds } from '../core/hold-timeout.js';
import type { Serial } from '../core/ports.js';
import type { CallStatus, LineState } from '../core/status.js';
import { Connection, type CallHandler } from './data/connection.js';
import type { ModemMode } from './command/hang-up.js';
import type { LineSettings } from './line-settings.js';
import type { Rate, Result } from './results.js';
import type { Modem } from './command/setup.js';
import { paceFor } from './data/pace.js';
import { lineSpeeds } from './speeds.js';

/** The modem's own limit is S7, 50 s. This one is for a modem that never says. */
const HANDSHAKE_TIMEOUT_MS = 60_000;
/** A ring this long after ATA was not already on its way, so the modem missed the command. */
const MISSED_ANSWER_MS = 2000;

const HANDSHAKE_FAILURES: Partial<Record<Result['kind'], EndReason>> = {
  'no-carrier': 'handshake-failed',
  'no-answer': 'handshake-failed',
  error: 'handshake-failed',
  busy: 'busy',
  'no-dial-tone': 'no-dial-tone',
};

export interface CallOptions {
  settings: LineSettings;
  modem: Modem;
  port: Serial;
  parties: Parties;
  handler: CallHandler;
  /**
   * The call is over, and the modem is thought to be in `mode`. `cause` is the text that ended it.
   */
  onEnd(end: CallEnd, mode: ModemMode, cause?: Result): void;
}

/** One call on a line, from ATA or ATD to its end. */
export class Call {
  readonly account: CallAccount;
  connection: Connection | undefined;
  private reportedRates: Rate[] = [];
  private offHookAt = Infinity;
  private readonly handshake: Timer;

  constructor(
    private readonly context: Context,
    private readonly options: CallOptions,
  ) {
    const { settings, parties } = options;
    this.account = new CallAccount(context, {
      line: settings.name,
      parties,
      graceMs: settings.graceMs,
      onOverdue: () => options.onEnd({ reason: 'hold-timeout' }, 'data'),
    });
    this.handshake = new Timer(context.clock, () =>
      options.onEnd(
        { reason: 'handshake-failed', detail: 'the modem gave no result' },
        'connecting',
      ),
    );
    this.handshake.start(HANDSHAKE_TIMEOUT_MS);
  }

  get state(): LineState {
    if (this.connection) return this.account.hold ? 'held' : 'online';
    return this.account.parties.direction === 'outgoing' ? 'dialing' : 'answering';
  }

  get mode(): ModemMode {
    return this.connection ? 'data' : 'connecting';
  }

  /** Answers or dials. */
  goOffHook(): void {
    const { direction, called } = this.account.parties;
    this.offHookAt = this.context.clock.now();
    this.options.port.write(
      Buffer.from(direction === 'incoming' ? 'ATA\r' : `ATDT${called ?? ''}\r`),
    );
  }

  /** The modem's text before the call is connected. */
  hear(result: Result, text: string): void {
    const { parties } = this.account;
    const incoming = parties.direction === 'incoming';
    const failure = HANDSHAKE_FAILURES[result.kind];
    if (failure) {
      this.options.onEnd({ reason: failure, detail: text }, 'command');
    } else if (result.kind === 'carrier') {
      this.reportedRates = result.rates;
    } else if (result.kind === 'connect') {
      this.connect(result.rates);
    } else if (result.kind === 'caller-id' && incoming) {
      parties.calling ??= result.calling ?? null;
      parties.called ??= result.called ?? null;
    } else if (result.kind === 'ring' && incoming) {
      if (this.context.clock.now() - this.offHookAt > MISSED_ANSWER_MS) this.goOffHook();
    }
  }

  close(end: CallEnd): CallRecord {
    this.handshake.stop();
    this.connection?.close();
    const record = this.account.close(end);
    this.options.handler.ended(end);
    return record;
  }

  status(): CallStatus {
    const { parties, speeds, traffic, peer, hold, connectedSeconds } = this.account;
    const seconds = hold ? toSeconds(this.context.clock.now() - hold.since) : 0;
    const limit = hold ? timeoutSeconds(hold.timeoutCode) : null;
    return {
      ...parties,
      ...speeds,
      ...traffic,
      peer,
      seconds: connectedSeconds,
      hold: hold
        ? {
            timeoutCode: hold.timeoutCode,
            inferred: hold.source === 'inferred',
            seconds,
            remainingSeconds: limit === null ? null : Math.max(0, Math.ceil(limit - seconds)),
          }
        : null,
    };
  }

  private connect(rates: Rate[]): void {
    const { settings, modem, port, handler } = this.options;
    const { baud } = settings;
    const speeds = lineSpeeds(this.reportedRates, rates, baud);
    this.handshake.stop();
    this.account.parties.called ??= settings.calledNumber ?? null;
    this.account.connect(speeds);
    this.connection = new Connection(this.context, {
      port,
      handler,
      line: settings.name,
      account: this.account,
      pace: paceFor(settings.pace, speeds, baud),
      watchDcd: hasDcd(modem),
      awaitsProtocol: modem.driver.reportsAfterConnect ?? false,
      infer: inferenceFor(settings, modem),
      onCarrierLost: (result) => {
        const missed = result?.kind === 'ring' ? 'the line rang again' : 'NO CARRIER';
        const detail = result ? missed : 'DCD went off';
        this.options.onEnd({ reason: 'carrier-lost', detail }, 'command', result);
      },
    });
    handler.connected(this.connection);
  }
}

/** `auto` needs a grant that the modem confirmed, and a modem that is not known to report. */
function inferenceFor({ inferHold: after }: LineSettings, { hold, grants }: Modem) {
  const wanted = after === 'auto' ? hold === 'unreported' : after !== undefined;
  return wanted && after !== undefined && isGrant(grants)
    ? { after, timeoutCode: grants }
    : undefined;
}

/** DCD that is on with no call up is tied high, and tells nothing. */
export const hasDcd = (modem: Modem): boolean => modem.idleSignals?.dcd === false;
