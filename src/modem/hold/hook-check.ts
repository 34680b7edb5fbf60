import { Timer, type Clock } from '../../core/clock.js';

/**
 * A modem that has hung up is in command state, and answers this command with OK. A modem on hold
 * treats it as data, which the caller's PPP discards. The first CR ends any command line that
 * frames written earlier may have begun.
 */
const HOOK_CHECK_COMMAND = Buffer.from('\rAT\r');
/** The modem gets two tries, because it can ignore commands for a moment after a call. */
const FIRST_TRIES = 2;
const ANSWER_TIMEOUT_MS = 1500;
const REPEAT_MS = 4000;

export const isHookCheckCommand = (bytes: Buffer): boolean => bytes.equals(HOOK_CHECK_COMMAND);

export interface HookCheckOwner {
  write(bytes: Buffer): void;
  portIsFull(): boolean;
  /** Called once, if the first tries get no answer. The check continues unless it is stopped. */
  onNoAnswer(): void;
}

/**
 * Finds out whether a modem has hung up without printing NO CARRIER. It writes `AT` repeatedly
 * until it is stopped. The modem's OK arrives through the connection's reader, not here.
 */
export class HookCheck {
  private tries = 0;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly owner: HookCheckOwner,
  ) {
    this.timer = new Timer(clock, () => this.sendCommand());
  }

  start(): void {
    this.sendCommand();
  }

  stop(): void {
    this.timer.stop();
  }

  private sendCommand(): void {
    const earlierTries = this.tries++;
    this.timer.start(earlierTries < FIRST_TRIES ? ANSWER_TIMEOUT_MS : REPEAT_MS);
    if (earlierTries === FIRST_TRIES) this.owner.onNoAnswer();
    // Do not repeat the command while the port is full: a modem that has hung up would accept data.
    if (this.timer.running && (earlierTries === 0 || !this.owner.portIsFull())) {
      this.owner.write(HOOK_CHECK_COMMAND);
    }
  }
}
