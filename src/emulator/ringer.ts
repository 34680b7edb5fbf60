import { Timer, type Clock } from '../core/clock.js';
import type { CommandSet } from './command-set.js';
import type { Terminal } from './terminal.js';

const RING_INTERVAL_MS = 6000;
const CALLER_ID_DELAY_MS = 500;
/** What an Si2493 prints before the caller ID on a UK line. The times between them are made up. */
const UK_PREAMBLE = ['FLASH', 'STAS', 'CIDM'];
const UK_STEP_MS = 400;

/** Prints the rings and the caller ID of an incoming call, until it is stopped. */
export class Ringer {
  /** The rings since the call began, or since the modem was reset (S1). */
  count = 0;
  private readonly timer: Timer;
  private onTimer: (() => void) | undefined;

  constructor(
    clock: Clock,
    private readonly commands: CommandSet,
    private readonly terminal: Terminal,
    private readonly autoAnswer: () => void,
  ) {
    this.timer = new Timer(clock, () => this.onTimer?.());
  }

  /** Rings now, and then at each interval. The `callerId` lines follow this ring. */
  ring(callerId: string[] = []): void {
    const sendsCallerId = callerId.length > 0 && this.reportsCallerId;
    this.after(sendsCallerId ? CALLER_ID_DELAY_MS : RING_INTERVAL_MS, () => {
      if (!sendsCallerId) return this.ring();
      this.after(RING_INTERVAL_MS - CALLER_ID_DELAY_MS, () => this.ring());
      this.terminal.printCallerId(callerId);
    });
    this.count++;
    this.terminal.sendResultCode('RING');
    const autoAnswerRings = this.commands.get('S0');
    if (autoAnswerRings > 0 && this.count >= autoAnswerRings) this.autoAnswer();
  }

  /** Prints the caller ID and then rings, as on a UK line. */
  ringAfter(callerId: string[]): void {
    const printNext = ([lines, ...rest]: string[][]) => {
      if (!lines) return this.ring();
      this.after(UK_STEP_MS, () => printNext(rest));
      this.terminal.printCallerId(lines);
    };
    printNext(this.reportsCallerId ? [...UK_PREAMBLE.map((line) => [line]), callerId] : []);
  }

  stop(): void {
    this.count = 0;
    this.timer.stop();
  }

  private get reportsCallerId(): boolean {
    return this.commands.get('+VCID') + this.commands.get('#CID') > 0;
  }

  private after(ms: number, action: () => void): void {
    this.onTimer = action;
    this.timer.start(ms);
  }
}
