import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';

const REOPEN_MS = 1000;
const MAX_BACKOFF_MS = 10_000;

/**
 * Tracks why a line is offline, and schedules attempts to reopen its port. Emits `line-down` only
 * when the reason changes.
 */
export class Outage {
  reason: string | null = null;
  private backoffMs = REOPEN_MS;
  private readonly retry: Timer;

  constructor(
    private readonly context: Context,
    private readonly line: { readonly settings: { name: string } },
    reopen: () => void,
  ) {
    this.retry = new Timer(context.clock, reopen);
  }

  /**
   * Schedules a reopen. Backs off exponentially if the port opens but the modem is unresponsive.
   */
  begin(reason: string, unresponsive: boolean): void {
    this.retry.start(unresponsive ? this.backoffMs : REOPEN_MS);
    if (unresponsive) this.backoffMs = Math.min(2 * this.backoffMs, MAX_BACKOFF_MS);
    const { name } = this.line.settings;
    if (reason !== this.reason) emit(this.context, name, { event: 'line-down', reason });
    this.reason = reason;
  }

  end(): void {
    this.reason = null;
    this.backoffMs = REOPEN_MS;
  }

  stop(): void {
    this.retry.stop();
  }
}
