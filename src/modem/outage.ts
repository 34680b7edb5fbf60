import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';
import type { Problem } from '../core/status.js';

const REOPEN_MS = 1000;
const MAX_BACKOFF_MS = 10_000;

/**
 * Tracks why a line is offline, and schedules attempts to reopen its port. Emits `line-down` only
 * when the reason changes.
 */
export class Outage {
  private current: { reason: string; since: string } | undefined;
  private backoffMs = REOPEN_MS;
  private readonly retry: Timer;

  constructor(
    private readonly context: Context,
    private readonly line: { readonly settings: { name: string } },
    reopen: () => void,
  ) {
    this.retry = new Timer(context.clock, reopen);
  }

  get reason(): string | null {
    return this.current?.reason ?? null;
  }

  /** The outage as a problem for the status. The list is empty while the line works. */
  get problems(): Problem[] {
    if (!this.current) return [];
    const { reason: message, since } = this.current;
    return [{ code: 'line-down', line: this.line.settings.name, message, since }];
  }

  /**
   * Schedules a reopen. Backs off exponentially if the port opens but the modem is unresponsive.
   */
  begin(reason: string, unresponsive: boolean): void {
    this.retry.start(unresponsive ? this.backoffMs : REOPEN_MS);
    if (unresponsive) this.backoffMs = Math.min(2 * this.backoffMs, MAX_BACKOFF_MS);
    const { name } = this.line.settings;
    if (reason === this.reason) return;
    const since = this.current?.since ?? this.context.clock.date().toISOString();
    this.current = { reason, since };
    emit(this.context, name, { event: 'line-down', reason });
  }

  end(): void {
    this.current = undefined;
    this.backoffMs = REOPEN_MS;
  }

  stop(): void {
    this.retry.stop();
  }
}
