import { Timer } from '../core/clock.js';
import { emit, type Context } from '../core/context.js';

const REOPEN_MS = 1000;
const MAX_MUTE_RETRY_MS = 10_000;

/** Why a line is offline, and when to try its device again. Each new reason is told once. */
export class Outage {
  reason: string | null = null;
  private muteRetryMs = REOPEN_MS;
  private readonly retry: Timer;

  constructor(
    private readonly context: Context,
    private readonly line: { readonly settings: { name: string } },
    reopen: () => void,
  ) {
    this.retry = new Timer(context.clock, reopen);
  }

  /** A port whose modem is mute is tried less and less often. */
  begin(reason: string, mute: boolean): void {
    this.retry.start(mute ? this.muteRetryMs : REOPEN_MS);
    if (mute) this.muteRetryMs = Math.min(2 * this.muteRetryMs, MAX_MUTE_RETRY_MS);
    const { name } = this.line.settings;
    if (reason !== this.reason) emit(this.context, name, { event: 'line-down', reason });
    this.reason = reason;
  }

  end(): void {
    this.reason = null;
    this.muteRetryMs = REOPEN_MS;
  }

  stop(): void {
    this.retry.stop();
  }
}
