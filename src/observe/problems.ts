import { warn, type Context } from '../core/context.js';
import type { HoldlineEvent } from '../core/events.js';
import type { Problem } from '../core/status.js';

/** An overload has no end that could be seen, so it counts as over after this long without a warning. */
const OVERLOAD_MS = 60_000;

/** One thing that can go wrong and stay wrong, such as a file on a full disk. */
export interface Trouble {
  /** Warns, unless this is known already, and shows it in the status until `clear`. */
  raise(message: string): void;
  clear(): void;
}

/** What is wrong now. A warning scrolls away, and these stay in the status. */
export class Problems {
  private readonly raised = new Map<Trouble, Problem>();
  private overload: { problem: Problem; until: number } | undefined;

  constructor(private readonly context: Context) {}

  get current(): Problem[] {
    return [...this.raised.values(), ...(this.overloaded ? [this.overloaded] : [])];
  }

  private get overloaded(): Problem | undefined {
    const { overload } = this;
    return overload && this.context.clock.now() < overload.until ? overload.problem : undefined;
  }

  note(event: HoldlineEvent): void {
    if (event.event !== 'warning' || event.code !== 'overloaded') return;
    const { code, message, time } = event;
    const problem = { code, line: null, message, since: this.overloaded?.since ?? time };
    this.overload = { problem, until: this.context.clock.now() + OVERLOAD_MS };
  }

  watch(code: string, line: string | null = null): Trouble {
    const trouble: Trouble = {
      clear: () => void this.raised.delete(trouble),
      raise: (message) => {
        const known = this.raised.get(trouble);
        if (known?.message === message) return;
        const since = known?.since ?? this.context.clock.date().toISOString();
        this.raised.set(trouble, { code, line, message, since });
        warn(this.context, line, code, message);
      },
    };
    return trouble;
  }
}
