import { Timer, type Clock } from '../core/clock.js';
import type { Serial } from '../core/ports.js';
import { trySync } from '../modem/command/basic-commands.js';
import { isTrustedOk, type Dialog, type Script } from '../modem/command/dialog.js';
import { escape } from '../modem/command/escape.js';
import { goOnHook, type ModemMode } from '../modem/command/hang-up.js';
import { hangUpProfile, type Modem, type SetupOptions } from '../modem/command/setup.js';
import { isProtocolLine, PROTOCOL_WAIT_MS } from '../modem/data/preamble.js';
import { Device } from '../modem/device.js';
import { isNoCarrier } from '../modem/results.js';
import { CallerPpp } from './caller-ppp.js';
import type { LoggedLine, ModemLog } from './modem-log.js';

const DCD_POLL_MS = 100;
/** Turn on the reports of error correction and compression (V.250 sections 6.5.5 and 6.6.3). */
const REPORT_SETUP = ['AT+ER=1', 'AT+DR=1'];
/**
 * The bridge infers a hold only after the caller has answered several echoes, which it sends at the
 * start of the call. The escape therefore waits until no echo has needed an answer for `quietMs`.
 */
const BEFORE_ESCAPE = { quietMs: 1500, limitMs: 10_000 };
/** The modems train again after a hold, which takes up to about 25 s. */
const RETURN_MS = 35_000;

export type CallerSettings = SetupOptions & { device: string };

/** Operates the calling modem of a self-test. Each method is one thing that a caller does. */
export class Caller {
  ppp: CallerPpp | undefined;
  /** The mode that the modem is believed to be in. Undefined until it has dialled. */
  private mode: ModemMode | undefined;
  private readonly device: Device;
  private readonly dcdTimer: Timer;

  constructor(
    private readonly clock: Clock,
    port: Serial,
    private readonly log: ModemLog,
    private readonly options: CallerSettings,
  ) {
    this.device = new Device(clock, port, options);
    this.dcdTimer = new Timer(clock, () => {
      this.dcdTimer.start(DCD_POLL_MS);
      // The log notes the reading.
      port.readSignals(() => undefined);
    });
  }

  get dialog(): Dialog {
    return this.device.dialog;
  }

  get modem(): Modem | undefined {
    return this.device.modem;
  }

  onBytes(bytes: Buffer): void {
    this.dialog.onBytes(bytes);
    this.ppp?.receive(bytes);
  }

  onLine({ result, text }: LoggedLine): void {
    this.dialog.onResult(result, text);
    if (this.mode === undefined) return;
    if (result.kind === 'connect') this.mode = 'data';
    if (!['no-carrier', 'no-answer', 'busy', 'no-dial-tone'].includes(result.kind)) return;
    this.mode = 'command';
    this.ppp?.close();
  }

  /** Returns undefined if the modem does not respond. `blind` turns dial tone detection off. */
  *setUp(blind: boolean): Script<Modem | undefined> {
    const modem = yield* this.device.setUp();
    if (!modem) return undefined;
    const commands = [...REPORT_SETUP, ...(modem.driver.callingSetup ?? [])];
    for (const command of blind ? [...commands, 'ATX3'] : commands) {
      yield* this.dialog.command(command);
    }
    return modem;
  }

  /** Dials once, and returns the result, or undefined if none comes. `number` may be empty. */
  *dial({ driver, handshakeMs }: Modem, number: string): Script<LoggedLine | undefined> {
    const { dialog, log } = this;
    this.mode = 'connecting';
    this.dcdTimer.start(DCD_POLL_MS);
    const sentAt = yield* this.start(number ? `ATDT${number}` : 'ATD');
    const findResult = () =>
      log.find(sentAt, 'connect', 'no-carrier', 'no-answer', 'busy', 'no-dial-tone', 'error');
    const result = yield* dialog.waitUntil(findResult, handshakeMs);
    if (result?.result.kind === 'connect' && driver.reportsAfterConnect) {
      const isProtocol = ({ text }: LoggedLine) => isProtocolLine(text);
      yield* dialog.waitUntil(() => log.linesBetween(sentAt).some(isProtocol), PROTOCOL_WAIT_MS);
    }
    return result;
  }

  startPpp(random: (length: number) => Buffer): CallerPpp {
    return (this.ppp = new CallerPpp(this.dialog, random));
  }

  /** Enters online command state. Returns false if the modem did not, or if it hung up. */
  *escape(ppp: CallerPpp): Script<boolean> {
    const { clock, dialog } = this;
    const isQuiet = () => clock.now() - ppp.lastWrittenAt >= BEFORE_ESCAPE.quietMs;
    yield* dialog.waitUntil(isQuiet, BEFORE_ESCAPE.limitMs);
    ppp.isPaused = true;
    const reply = yield* escape(dialog, hangUpProfile(this.options, this.modem).escapes);
    if (reply) this.mode = 'command';
    return reply !== undefined && !isNoCarrier(reply.result);
  }

  /** Sends ATO, and waits until the modem is in data state. Returns false if it said ERROR. */
  *goOnline(ppp: CallerPpp, hasEnded: () => boolean): Script<boolean> {
    this.mode = 'connecting';
    const sentAt = yield* this.start('ATO');
    // Not every modem is documented to print CONNECT here, so a frame counts too.
    const isOver = () =>
      hasEnded() || ppp.lastFrameAt >= sentAt || this.log.find(sentAt, 'connect', 'error');
    yield* this.dialog.waitUntil(isOver, RETURN_MS);
    const isAccepted = !this.log.find(sentAt, 'error');
    if (!hasEnded()) this.mode = isAccepted ? 'data' : 'command';
    ppp.isPaused = this.mode !== 'data';
    return isAccepted;
  }

  /** Hangs up and resets the modem. Returns whether it is known to be on hook. */
  *hangUp(): Script<boolean> {
    this.ppp?.close();
    this.dcdTimer.stop();
    const isOnHook = this.mode
      ? (yield* this.device.hangUp(this.mode)) !== undefined
      : (yield* trySync(this.dialog)) && isTrustedOk(yield* goOnHook(this.dialog));
    // Restore the modem's stored profile, which other programs expect to be in effect.
    if (isOnHook) yield* this.dialog.command('ATZ');
    return isOnHook;
  }

  close(): void {
    this.ppp?.close();
    this.dcdTimer.stop();
    this.device.close();
  }

  /** Sends a command whose result is read from the log, and returns when it was sent. */
  private *start(command: string): Script<number> {
    const sentAt = this.clock.now();
    yield* this.dialog.send(`${command}\r`, { timeoutMs: 0 });
    return sentAt;
  }
}
