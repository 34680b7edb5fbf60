import { Timer, type Clock } from '../core/clock.js';
import type { EntryContent, TranscriptEntry } from './format.js';

/** The longest that entries are buffered. It is longer than any modem setup takes. */
const MAX_WAIT_MS = 20_000;
/** Limits memory, because an edited transcript may have any number of entries at one time. */
const MAX_ENTRIES = 50_000;

/**
 * Buffers transcript entries, in order, until it is known whether their text must be masked. If the
 * timeout expires first, the masked versions are written.
 */
export class Backlog {
  private readonly pending: { masked: TranscriptEntry; plain: TranscriptEntry }[] = [];
  private readonly timeout: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly onEntry: (entry: TranscriptEntry) => void,
  ) {
    this.timeout = new Timer(clock, () => this.flush(false));
  }

  /** Adds an entry. `plain` is written instead of `masked` if `flush` later allows it. */
  add(masked: EntryContent, plain = masked): void {
    const ms = this.clock.now();
    if (plain !== masked && !this.timeout.running) this.timeout.start(MAX_WAIT_MS);
    if (!this.timeout.running) this.onEntry({ ...masked, ms });
    else this.pending.push({ masked: { ...masked, ms }, plain: { ...plain, ms } });
    if (this.pending.length >= MAX_ENTRIES) this.flush(false);
  }

  flush(usePlain: boolean): void {
    this.timeout.stop();
    for (const { masked, plain } of this.pending.splice(0)) this.onEntry(usePlain ? plain : masked);
  }
}
