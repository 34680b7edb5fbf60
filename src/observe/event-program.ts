/**
 * Runs the program of `--on-event` for the chosen events. It runs for one event at a time, so that
 * the program sees them in order, and nothing else ever waits for it.
 */
import { Timer, type Cancel, type Clock } from '../core/clock.js';
import { formatRemoteParty, type HoldlineEvent } from '../core/events.js';
import type { StartProgram } from '../core/ports.js';
import { formatSeconds, printable } from '../core/text.js';
import { describeEnd } from './call-text.js';
import { describeEvent, jsonLine } from './log-line.js';
import type { FaultLatch } from './problems.js';

export const EVENT_PROGRAM_CODE = 'on-event';
const TIME_LIMIT_MS = 10_000;
const MAX_WAITING_EVENTS = 1000;

interface Job {
  argv: readonly string[];
  event: HoldlineEvent;
}

/** Unlike a line of the log, the text must make sense without the call's earlier events. */
function toText(event: HoldlineEvent): string {
  const description =
    event.event === 'call-record' && event.reason !== 'missed'
      ? `caller ${formatRemoteParty(event)}, ${describeEvent({ ...event, modemReason: null })}; ${describeEnd(event)}`
      : describeEvent(event);
  return printable(`${event.line === null ? '' : `${event.line} `}${event.event}: ${description}`);
}

export class EventProgram {
  private readonly waiting: Job[] = [];
  private running: (Job & { kill: Cancel }) | undefined;
  private dropped = 0;
  private readonly startTimer: Timer;
  private readonly limitTimer: Timer;

  constructor(
    clock: Clock,
    private readonly startProgram: StartProgram,
    private readonly fault: FaultLatch,
  ) {
    this.startTimer = new Timer(clock, () => this.startNext());
    this.limitTimer = new Timer(clock, () => {
      this.running?.kill();
      this.finish(`was killed after ${formatSeconds(TIME_LIMIT_MS / 1000)}`);
    });
  }

  get isIdle(): boolean {
    return !this.running && this.waiting.length === 0;
  }

  /** Queues a run. If too many wait, the oldest is dropped, as later events show the current state. */
  enqueue(argv: readonly string[], event: HoldlineEvent): void {
    if (this.waiting.push({ argv, event }) > MAX_WAITING_EVENTS) {
      this.waiting.shift();
      this.dropped++;
    }
    // Start later, because a fork takes milliseconds and the event may precede an urgent packet.
    if (!this.running && !this.startTimer.running) this.startTimer.start(0);
  }

  /** Kills a program that is still running, and drops the events that wait. */
  stop(): void {
    const count = this.waiting.splice(0).length + this.dropped + Number(Boolean(this.running));
    this.running?.kill();
    this.running = undefined;
    this.startTimer.stop();
    this.limitTimer.stop();
    if (count > 0) {
      this.fault.raise(
        `holdline stopped before its --on-event program had handled ${count} of the events`,
      );
    }
  }

  private startNext(): void {
    const job = this.waiting.shift();
    if (!job) return;
    const { argv, event } = job;
    const environment = { HOLDLINE_EVENT: event.event, HOLDLINE_TEXT: toText(event) };
    const run = { argv, input: `${jsonLine(event)}\n`, environment };
    this.running = { ...job, kill: this.startProgram(run, (failure) => this.finish(failure)) };
    this.limitTimer.start(TIME_LIMIT_MS);
  }

  private finish(failure: string | undefined): void {
    const { running, dropped } = this;
    const name = `the --on-event program ${running?.argv[0] ?? ''}`;
    this.limitTimer.stop();
    this.running = undefined;
    this.dropped = 0;
    if (failure) this.fault.raise(`${name} ${failure}; run it by hand with an event as its input`);
    if (dropped > 0) {
      this.fault.raise(`${name} is too slow, and has missed ${dropped} of the events`);
    }
    if (!failure && dropped === 0) this.fault.clear();
    this.startTimer.start(0);
  }
}
