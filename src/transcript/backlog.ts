import { Timer, type Clock } from '../core/clock.js';
import type { Content, Entry } from './format.js';

/** The longest that entries are buffered. It is longer than any modem setup takes. */
const LONGEST_WAIT_MS = 20_000;

/**
 * Buffers transcript entries, in order, until it is known whether their text must be masked. If the
 * timeout expires first, the masked versions are written.
 */
export class Backlog {
  private readonly waiting: { masked: Entry; plain: Entry }[] = [];
  private readonly patience: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly onEntry: (entry: Entry) => void,
  ) {
    this.patience = new Timer(clock, () => this.decide(false));
  }

  /** Adds an entry. `plain` is written instead of `masked` if `flush` later allows it. */
  add(masked: Content, plain = masked): void {
    const ms = this.clock.now();
    if (plain !== masked && !this.patience.running) this.patience.start(LONGEST_WAIT_MS);
    if (!this.patience.running) this.onEntry({ ...masked, ms });
    else this.waiting.push({ masked: { ...masked, ms }, plain: { ...plain, ms } });
  }

  decide(mayShow: boolean): void {
    this.patience.stop();
    for (const { masked, plain } of this.waiting.splice(0)) this.onEntry(mayShow ? plain : masked);
  }
}
