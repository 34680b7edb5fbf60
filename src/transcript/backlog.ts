import { Timer, type Clock } from '../core/clock.js';
import type { Content, Entry } from './format.js';

/** Longer than any set-up takes. */
const LONGEST_WAIT_MS = 20_000;

/** Keeps entries back, in order, while it is not known whether some text in them may be shown. */
export class Backlog {
  private readonly waiting: { masked: Entry; plain: Entry }[] = [];
  private readonly patience: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly onEntry: (entry: Entry) => void,
  ) {
    this.patience = new Timer(clock, () => this.decide(false));
  }

  /** `plain` takes the place of `masked` if it turns out that it may. */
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
