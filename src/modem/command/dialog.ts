import { Timer, type Clock } from '../../core/clock.js';
import type { Serial, Signals } from '../../core/ports.js';
import type { Result } from '../results.js';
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

/** Returns true for a line that ends a reply successfully, as OK does. */
type IsFinalLine = (text: string) => boolean;

const REPLY_TIMEOUT_MS = 2000;
/**
 * The pause after each reply. Some modems miss a command that follows a result immediately. A
 * duplicate OK that arrives in the pause is discarded.
 */
const COMMAND_GAP_MS = 15;
/** How long to wait for DCD to go off. ser2net polls the control lines only once a second. */
const DCD_LAG_MS = 1400;
const DCD_POLL_MS = 200;
const MAX_REPLY_LINES = 100;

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
  private pending: { sent: string; reply: Reply; isFinalLine: IsFinalLine | undefined } | undefined;
  private onTimer: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly port: Serial,
  ) {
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

  cancel(): void {
    this.script = this.nextAction = this.pending = undefined;
    this.timer.stop();
  }

  /** Records that an HDLC flag has arrived, which makes the pending reply untrustworthy. */
  onFrameFlag(): void {
    if (this.pending) this.pending.reply.mixedWithData = true;
  }

  /** Handles one line from the modem. Returns whether a command was waiting for a reply. */
  onResult({ kind }: Result, text: string): boolean {
    if (!this.pending) return false;
    const { sent, reply, isFinalLine } = this.pending;
    if (kind === 'ok' || kind === 'error' || isFinalLine?.(text)) {
      reply.status = kind === 'error' ? kind : 'ok';
      reply.result = text;
      this.pending = undefined;
      this.timer.start(COMMAND_GAP_MS);
    } else if (text === sent) {
      reply.echoed = true;
    } else if (kind === 'other' && reply.lines.length < MAX_REPLY_LINES) {
      reply.lines.push(text);
    }
    return true;
  }

  *command(
    command: string,
    timeoutMs = REPLY_TIMEOUT_MS,
    isFinalLine?: IsFinalLine,
  ): Script<Reply> {
    if (!this.supportsExtendedCommands && isUnsafeForPlainParser(command)) {
      return emptyReply('error');
    }
    const reply = yield* this.send(`${command}\r`, timeoutMs, isFinalLine);
    if (reply.status === 'timeout') this.timeoutCount++;
    return reply;
  }

  /** Writes exactly `text`, with no CR added, and waits for OK or ERROR. */
  *send(text: string, timeoutMs: number, isFinalLine?: IsFinalLine): Script<Reply> {
    const reply = emptyReply('timeout');
    this.pending = { sent: text.trim(), reply, isFinalLine };
    // Discard what is unsent of the previous command, so that commands do not pile up in a full
    // port.
    this.port.cancelWrite();
    this.port.write(Buffer.from(text, 'latin1'));
    yield* this.pause(timeoutMs);
    this.pending = undefined;
    return reply;
  }

  *pause(ms: number): Script<void> {
    yield* until<undefined>((resume) => {
      this.onTimer = () => resume(undefined);
      this.timer.start(ms);
    });
  }

  *flush(): Script<void> {
    yield* until<undefined>((resume) => this.port.flush(() => resume(undefined)));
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

  /** Waits until DCD is off, for at most `DCD_LAG_MS`, and returns the control lines. */
  *waitForDcdOff(): Script<Signals | undefined> {
    for (let waitedMs = 0; ; waitedMs += DCD_POLL_MS) {
      const signals = yield* this.signals();
      if (!signals?.dcd || waitedMs >= DCD_LAG_MS) return signals;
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
}

/** Whether the reply is an OK that cannot have come from a caller's data. */
export const isTrustedOk = ({ status, mixedWithData }: Reply): boolean =>
  status === 'ok' && !mixedWithData;
