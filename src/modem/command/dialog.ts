import { Timer, type Clock } from '../../core/clock.js';
import type { Serial, Signals } from '../../core/ports.js';
import { FLAG } from '../../ppp/hdlc.js';
import type { Result } from '../results.js';
import { CommandGap } from './command-gap.js';
import { isUnsafeForPlainParser } from './init-command.js';

/**
 * A sequence of modem commands, written as a generator with `yield*` wherever it waits. Unlike an
 * async function it needs no event loop, so it also runs on a virtual clock.
 */
export type Script<T> = Generator<(resume: (value: unknown) => void) => void, T, unknown>;

/** The modem's response to one command. */
export interface Reply {
  status: 'ok' | 'error' | 'timeout';
  /** The line that ended the reply, such as `OK`. */
  result: string;
  lines: string[];
  echoed: boolean;
  /**
   * True if an HDLC flag arrived while the reply was awaited. The reply may then be a caller's data
   * and not the modem's output.
   */
  mixedWithData: boolean;
}

export interface ReplyOptions {
  /** How long to wait for the reply to start, from when the command has left the port. */
  timeoutMs?: number;
  /** The time at which the wait ends, even if the reply is still arriving. */
  giveUpAt?: number;
  /** Returns true for a line that ends the reply successfully, as OK does. */
  isFinalLine?: (text: string) => boolean;
}

export interface DialogSettings {
  baud: number;
  /** The time between a result and the next command. */
  commandGapMs: number;
}

interface PendingReply extends ReplyOptions {
  sent: string;
  reply: Reply;
  deadline: number;
  /** How many more bytes may postpone the deadline. */
  bytesLeft: number;
}

const REPLY_TIMEOUT_MS = 2000;
/** A reply that has started times out only after this much silence. */
const REPLY_SILENCE_MS = 1000;
/**
 * How many bytes of a reply, besides the echo, postpone its timeout. The limits keep a caller's
 * text, or a device that is no modem, from postponing it for ever.
 */
const MAX_REPLY_BYTES = { resultOnly: 32, withText: 8192 };
const BITS_PER_CHARACTER = 10;
/** How long to wait for DCD to go off. ser2net polls the control lines only once a second. */
const DCD_LAG_MS = 1400;
const DCD_POLL_MS = 200;
const CONDITION_POLL_MS = 20;
const MAX_REPLY_LINES = 100;
/** The kinds of line that a reply can have. `+ER: 1` looks like a report of a handshake. */
const REPLY_TEXT: readonly Result['kind'][] = ['other', 'progress', 'carrier'];

const emptyReply = (status: Reply['status']): Reply => ({
  status,
  result: '',
  lines: [],
  echoed: false,
  mixedWithData: false,
});

function* until<T>(start: (resume: (value: T) => void) => void): Script<T> {
  return (yield start) as T;
}

/** Runs scripts against one modem, one at a time. */
export class Dialog {
  /**
   * Whether the modem is known to parse extended commands. While this is false, `command` refuses
   * any command that would take a plain Hayes parser off hook.
   */
  supportsExtendedCommands = false;
  /** The number of commands that have timed out. */
  timeoutCount = 0;
  private script: Script<unknown> | undefined;
  private nextAction: (() => void) | undefined;
  private pending: PendingReply | undefined;
  /** When the last write left the port, or will have left it. */
  private writtenAt = -Infinity;
  private onTimer: (() => void) | undefined;
  private readonly timer: Timer;
  private readonly gap: CommandGap;

  constructor(
    readonly clock: Clock,
    private readonly port: Serial,
    private readonly settings: DialogSettings,
  ) {
    this.gap = new CommandGap(clock, settings.commandGapMs);
    this.timer = new Timer(clock, () => this.onTimer?.());
  }

  get busy(): boolean {
    return this.script !== undefined;
  }

  run<T>(script: Script<T>, done: (outcome: T) => void): void {
    this.cancel();
    this.script = script;
    const resume = (value: unknown) => {
      if (this.script !== script) return;
      const step = script.next(value);
      if (!step.done) return step.value(resume);
      const { nextAction } = this;
      this.script = this.nextAction = undefined;
      if (nextAction) nextAction();
      else done(step.value);
    };
    resume(undefined);
  }

  /**
   * Runs `action` now if no script is running. Otherwise runs it when the script ends, instead of
   * that script's `done` callback.
   */
  whenFree(action: () => void): void {
    if (this.busy) this.nextAction = action;
    else action();
  }

  /**
   * Runs `action` as soon as the modem is ready for a command, unless `run` or `cancel` comes first.
   * It is for ATA and ATD, whose results a call handles and not a script.
   */
  afterCommandGap(action: () => void): void {
    this.gap.runAfter(action);
  }

  cancel(): void {
    this.script = this.nextAction = this.pending = undefined;
    this.timer.stop();
    this.gap.cancel();
  }

  /** Call this for all bytes from the modem, before the lines in them are given to `onResult`. */
  onBytes(bytes: Buffer): void {
    const { pending } = this;
    this.gap.onBytes(bytes);
    if (!pending) return;
    pending.reply.mixedWithData ||= bytes.includes(FLAG);
    pending.bytesLeft -= bytes.length;
    if (pending.reply.mixedWithData || pending.bytesLeft < 0) return;
    const silenceMs = Math.min(REPLY_SILENCE_MS, pending.timeoutMs ?? Infinity);
    const waitMs = Math.min(silenceMs, (pending.giveUpAt ?? Infinity) - this.clock.now());
    if (this.clock.now() + waitMs <= pending.deadline) return;
    pending.deadline = this.clock.now() + waitMs;
    this.timer.start(waitMs);
  }

  /** Handles one line from the modem. Returns whether a command was waiting for a reply. */
  onResult({ kind }: Result, text: string): boolean {
    this.gap.onLineEnd();
    if (!this.pending) return false;
    const { sent, reply, isFinalLine } = this.pending;
    if (kind === 'ok' || kind === 'error' || isFinalLine?.(text)) {
      reply.status = kind === 'error' ? kind : 'ok';
      reply.result = text;
      this.pending = undefined;
      // The script continues after the gap, so that a duplicate OK arrives while it still runs.
      this.timer.start(this.settings.commandGapMs);
    } else if (text === sent) {
      reply.echoed = true;
    } else if (REPLY_TEXT.includes(kind) && reply.lines.length < MAX_REPLY_LINES) {
      reply.lines.push(text);
    }
    return true;
  }

  /** Sends a command line to a modem that is in command state, and waits for its reply. */
  *command(command: string, options: ReplyOptions = {}): Script<Reply> {
    if (!this.supportsExtendedCommands && isUnsafeForPlainParser(command)) {
      return emptyReply('error');
    }
    return yield* this.send(`${command}\r`, options, MAX_REPLY_BYTES.withText);
  }

  /**
   * Writes exactly `text`, with no CR added, and waits for a result code. The modem may be in any
   * state, so by default a long output does not count as a reply that is still arriving.
   */
  *send(
    text: string,
    options: ReplyOptions,
    maxReplyBytes = MAX_REPLY_BYTES.resultOnly,
  ): Script<Reply> {
    yield* until<undefined>((resume) => this.gap.runAfter(() => resume(undefined)));
    const reply = emptyReply('timeout');
    const sendMs = this.transmitMs(text.length);
    const { timeoutMs = REPLY_TIMEOUT_MS, giveUpAt = Infinity } = options;
    const now = this.clock.now();
    const waitMs = Math.max(0, Math.min(sendMs + timeoutMs, giveUpAt - now));
    const bytesLeft = text.length + maxReplyBytes;
    this.writtenAt = now + sendMs;
    this.pending = { ...options, sent: text.trim(), reply, deadline: now + waitMs, bytesLeft };
    // Discard what is unsent of the previous command, so that commands do not pile up in a full
    // port.
    this.port.cancelWrite();
    this.port.write(Buffer.from(text, 'latin1'));
    yield* this.pause(waitMs);
    this.pending = undefined;
    if (reply.status === 'timeout' && text.startsWith('AT')) this.timeoutCount++;
    return reply;
  }

  /** Writes data in a call, and notes the time for the guard time of an escape sequence. */
  writeData(bytes: Buffer): void {
    this.writtenAt = Math.max(this.writtenAt, this.clock.now()) + this.transmitMs(bytes.length);
    this.port.write(bytes);
  }

  /** Polls `condition` until its value is truthy or `limitMs` have passed, and returns that value. */
  *waitUntil<T>(condition: () => T, limitMs: number): Script<T> {
    const deadline = this.clock.now() + limitMs;
    for (;;) {
      const value = condition();
      if (value || this.clock.now() >= deadline) return value;
      yield* this.pause(CONDITION_POLL_MS);
    }
  }

  /** Waits until `ms` have passed since the last write or `flush`. */
  *pauseAfterWrite(ms: number): Script<void> {
    yield* this.pause(this.writtenAt + ms - this.clock.now());
  }

  *pause(ms: number): Script<void> {
    yield* until<undefined>((resume) => {
      this.onTimer = () => resume(undefined);
      this.timer.start(ms);
    });
  }

  *flush(): Script<void> {
    yield* until<undefined>((resume) => this.port.flush(() => resume(undefined)));
    this.writtenAt = this.clock.now();
  }

  *setDtr(on: boolean): Script<boolean> {
    return yield* until<boolean>((resume) => this.port.setDtr(on, resume));
  }

  *setFlowControl(on: boolean): Script<void> {
    const { port } = this;
    if (!port.setFlowControl) return;
    yield* until<undefined>((resume) => port.setFlowControl?.(on, () => resume(undefined)));
  }

  /** Returns the other programs that have the port open, as far as they can be detected. */
  *otherUsers(): Script<string[]> {
    const { port } = this;
    if (!port.findOtherUsers) return [];
    return yield* until<string[]>((resume) => port.findOtherUsers?.(resume));
  }

  *signals(): Script<Signals | undefined> {
    return yield* until<Signals | undefined>((resume) => this.port.readSignals(resume));
  }

  /** Waits until DCD is off, for at most `limitMs`, and returns the control lines. */
  *waitForDcdOff(limitMs = DCD_LAG_MS): Script<Signals | undefined> {
    for (let waitedMs = 0; ; waitedMs += DCD_POLL_MS) {
      const signals = yield* this.signals();
      if (!signals?.dcd || waitedMs >= limitMs) return signals;
      yield* this.pause(DCD_POLL_MS);
    }
  }

  /**
   * Returns the control lines while no call is up. After a reset DCD is on until `&C1` is sent. On
   * a port that reports changes late, wait for DCD to go off, or it would appear to be tied high.
   */
  *idleSignals(): Script<Signals | undefined> {
    return yield* this.port.signalsLag ? this.waitForDcdOff() : this.signals();
  }

  /** Returns how long the port takes to carry this many characters. */
  transmitMs(characters: number): number {
    return Math.floor((1000 * BITS_PER_CHARACTER * characters) / this.settings.baud);
  }
}

/** Whether the reply is an OK that cannot have come from a caller's data. */
export const isTrustedOk = ({ status, mixedWithData }: Reply): boolean =>
  status === 'ok' && !mixedWithData;
