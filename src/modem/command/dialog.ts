import { Timer, type Clock } from '../../core/clock.js';
import type { Serial, Signals } from '../../core/ports.js';
import type { Result } from '../results.js';
import { misleadsPlainParser } from './init-command.js';

/**
 * A conversation with a modem, written top to bottom with `yield*` where it waits.
 * Unlike an async function it needs no event loop, so it runs on a virtual clock too.
 */
export type Script<T> = Generator<(resume: (value: unknown) => void) => void, T, unknown>;

export interface Reply {
  status: 'ok' | 'error' | 'silent';
  /** The line that ended it. */
  result: string;
  lines: string[];
  echoed: boolean;
  /** A flag came with it, so it may be a caller's data and not the modem's word. */
  amidData: boolean;
}

/** Tells a line that ends a reply as OK does. */
type Ending = (text: string) => boolean;

const REPLY_TIMEOUT_MS = 2000;
/** Some modems miss a command that comes at once. The gap also swallows a doubled OK. */
const COMMAND_GAP_MS = 15;
/** ser2net looks at the control lines only once a second. */
const DCD_LAG_MS = 1400;
const DCD_POLL_MS = 200;
const MAX_REPLY_LINES = 100;

const emptyReply = (status: Reply['status']): Reply => ({
  status,
  result: '',
  lines: [],
  echoed: false,
  amidData: false,
});

function* until<T>(start: (resume: (value: T) => void) => void): Script<T> {
  return (yield start) as T;
}

/** Runs scripts against one modem, one at a time. */
export class Dialog {
  /** Until this is shown, no command is sent that could take a plain parser off hook. */
  knowsExtendedCommands = false;
  /** How many commands have gone unanswered. */
  silences = 0;
  private script: Script<unknown> | undefined;
  private heir: (() => void) | undefined;
  private awaited: { sent: string; reply: Reply; ending: Ending | undefined } | undefined;
  private wake: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly port: Serial,
  ) {
    this.timer = new Timer(clock, () => this.wake?.());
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
      const { heir } = this;
      this.script = this.heir = undefined;
      if (heir) heir();
      else done(step.value);
    };
    resume(undefined);
  }

  /** Acts now, or in place of whoever waits for the script that is running. */
  whenFree(action: () => void): void {
    if (this.busy) this.heir = action;
    else action();
  }

  cancel(): void {
    this.script = this.heir = this.awaited = undefined;
    this.timer.stop();
  }

  /** A frame's flag has arrived. */
  noticeData(): void {
    if (this.awaited) this.awaited.reply.amidData = true;
  }

  /** Returns whether a command was waiting for this line. */
  hear({ kind }: Result, text: string): boolean {
    if (!this.awaited) return false;
    const { sent, reply, ending } = this.awaited;
    if (kind === 'ok' || kind === 'error' || ending?.(text)) {
      reply.status = kind === 'error' ? kind : 'ok';
      reply.result = text;
      this.awaited = undefined;
      this.timer.start(COMMAND_GAP_MS);
    } else if (text === sent) {
      reply.echoed = true;
    } else if (kind === 'other' && reply.lines.length < MAX_REPLY_LINES) {
      reply.lines.push(text);
    }
    return true;
  }

  *command(command: string, timeoutMs = REPLY_TIMEOUT_MS, ending?: Ending): Script<Reply> {
    if (!this.knowsExtendedCommands && misleadsPlainParser(command)) return emptyReply('error');
    const reply = yield* this.send(`${command}\r`, timeoutMs, ending);
    if (reply.status === 'silent') this.silences++;
    return reply;
  }

  /** Writes exactly `text`, and waits for OK or ERROR. */
  *send(text: string, timeoutMs: number, ending?: Ending): Script<Reply> {
    const reply = emptyReply('silent');
    this.awaited = { sent: text.trim(), reply, ending };
    // A port that is still full from the last command must not collect more.
    this.port.cancelWrite();
    this.port.write(Buffer.from(text, 'latin1'));
    yield* this.pause(timeoutMs);
    this.awaited = undefined;
    return reply;
  }

  *pause(ms: number): Script<void> {
    yield* until<undefined>((resume) => {
      this.wake = () => resume(undefined);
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

  /** The other programs that have the port open, where they can be seen. */
  *otherUsers(): Script<string[]> {
    const { port } = this;
    if (!port.findOtherUsers) return [];
    return yield* until<string[]>((resume) => port.findOtherUsers?.(resume));
  }

  *signals(): Script<Signals | undefined> {
    return yield* until<Signals | undefined>((resume) => this.port.readSignals(resume));
  }

  /** The control lines once DCD is off, or once it has had time to be. */
  *signalsWithoutCarrier(): Script<Signals | undefined> {
    for (let waitedMs = 0; ; waitedMs += DCD_POLL_MS) {
      const signals = yield* this.signals();
      if (!signals?.dcd || waitedMs >= DCD_LAG_MS) return signals;
      yield* this.pause(DCD_POLL_MS);
    }
  }

  /** After a reset DCD is on until `&C1`, and a late report of that must not pass for its wiring. */
  *idleSignals(): Script<Signals | undefined> {
    return yield* this.port.signalsLag ? this.signalsWithoutCarrier() : this.signals();
  }
}

export const isSoundOk = ({ status, amidData }: Reply): boolean => status === 'ok' && !amidData;
