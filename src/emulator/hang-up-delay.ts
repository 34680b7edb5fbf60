import { Timer, type Clock } from '../core/clock.js';
import type { CommandSet } from './command-set.js';
import type { SerialOptions, SerialSide } from './serial-side.js';

const POLL_MS = 20;
const SLOW_HANG_UP_MS = 20_000;
const SLOW_DTR_MS = 1800;

type Trigger = 'command' | 'dtr';

/** Postpones a hang-up until the modem has sent its buffered data, or has given up on it (S38). */
export class HangUpDelay {
  private check: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly options: SerialOptions,
    private readonly commands: CommandSet,
    private readonly serial: SerialSide,
  ) {
    this.timer = new Timer(clock, () => this.check?.());
  }

  /** Whether a hang-up is pending. The modem ignores the DTE meanwhile. */
  get running(): boolean {
    return this.timer.running;
  }

  /** Whether a hang-up by `trigger` would now have to wait for unsent data. */
  appliesTo(trigger: Trigger): boolean {
    return this.serial.hasUnsentData && this.maxDelayMs(trigger) > 0;
  }

  /** Calls `hangUp` when the delay is over, which may be at once. */
  start(trigger: Trigger, hangUp: () => void): void {
    const startedAt = this.clock.now();
    const minMs = trigger === 'dtr' && this.options.quirks.has('slow-dtr') ? SLOW_DTR_MS : 0;
    this.check = () => {
      const waitedMs = this.clock.now() - startedAt;
      const waitsForData = this.serial.hasUnsentData && waitedMs < this.maxDelayMs(trigger);
      if (waitedMs < minMs || waitsForData) this.timer.start(POLL_MS);
      else hangUp();
    };
    this.check();
  }

  stop(): void {
    this.timer.stop();
  }

  private maxDelayMs(trigger: Trigger): number {
    const { quirks, personality } = this.options;
    if (quirks.has('slow-hangup')) return SLOW_HANG_UP_MS;
    return personality.delayedHangUps?.includes(trigger) ? 1000 * this.commands.get('S38') : 0;
  }
}
