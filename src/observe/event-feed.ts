import type { Clock } from '../core/clock.js';
import type { HoldlineEvent } from '../core/events.js';
import { jsonLine } from './log-line.js';

/** Events for a reader that may be slow. It is never waited for, and is told what it missed. */
export class EventFeed {
  private missed = 0;

  /** `send` returns false when the reader is too far behind. */
  constructor(
    private readonly clock: Clock,
    private readonly send: (line: string) => boolean,
  ) {}

  /** Once behind, nothing is sent until the reader has caught up, so that there is one gap. */
  note(event: HoldlineEvent): void {
    if (this.missed > 0 || !this.send(jsonLine(event))) this.missed++;
  }

  caughtUp(): void {
    const { missed } = this;
    if (missed === 0) return;
    this.missed = 0;
    this.note({
      time: this.clock.date().toISOString(),
      event: 'warning',
      line: null,
      code: 'events-missed',
      message: `missed ${missed} events here, as they were not read in time`,
      missed,
    });
  }
}
