import type { Clock } from '../core/clock.js';
import type { HoldlineEvent } from '../core/events.js';
import { jsonLine } from './log-line.js';

/**
 * Streams events to a reader that may be slow. Never waits for the reader: drops events instead,
 * and then reports how many were dropped.
 */
export class EventFeed {
  private missed = 0;

  /** `send` returns false when the reader is too far behind. */
  constructor(
    private readonly clock: Clock,
    private readonly send: (line: string) => boolean,
  ) {}

  /**
   * After one drop, drops all events until the reader catches up, so that there is only one gap.
   */
  onEvent(event: HoldlineEvent): void {
    if (this.missed > 0 || !this.send(jsonLine(event))) this.missed++;
  }

  onCaughtUp(): void {
    const { missed } = this;
    if (missed === 0) return;
    this.missed = 0;
    this.onEvent({
      time: this.clock.date().toISOString(),
      event: 'warning',
      line: null,
      code: 'events-missed',
      message: `missed ${missed} events here, as they were not read in time`,
      missed,
    });
  }
}
