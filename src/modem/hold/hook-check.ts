import { Timer, type Clock } from '../../core/clock.js';

/**
 * A modem that has hung up answers this. One on hold takes it for data, which the caller's PPP
 * discards. The first CR ends the command line that frames may have begun.
 */
const QUESTION = Buffer.from('\rAT\r');
/** Twice, as a modem can be deaf for a moment after a call. */
const FIRST_TRIES = 2;
const ANSWER_MS = 1500;
const ASK_AGAIN_MS = 4000;

export const isHookQuestion = (bytes: Buffer): boolean => bytes.equals(QUESTION);

export interface HookCheckOwner {
  write(bytes: Buffer): void;
  portIsFull(): boolean;
}

/** Asks a modem in a call whether it has hung up without a word, until it is told to stop. */
export class HookCheck {
  private tries = 0;
  private onSilent: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly owner: HookCheckOwner,
  ) {
    this.timer = new Timer(clock, () => this.ask());
  }

  get running(): boolean {
    return this.timer.running;
  }

  /** `onSilent` is called once, when the first tries have had no answer. */
  start(onSilent: () => void): void {
    this.tries = 0;
    this.onSilent = onSilent;
    this.ask();
  }

  stop(): void {
    this.timer.stop();
  }

  private ask(): void {
    const earlier = this.tries++;
    this.timer.start(earlier < FIRST_TRIES ? ANSWER_MS : ASK_AGAIN_MS);
    if (earlier === FIRST_TRIES) this.onSilent?.();
    // A modem that has hung up takes all that it is sent.
    if (this.running && (earlier === 0 || !this.owner.portIsFull())) this.owner.write(QUESTION);
  }
}
