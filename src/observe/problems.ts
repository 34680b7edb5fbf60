import { warn, type Context } from '../core/context.js';
import type { Problem } from '../core/status.js';

/** One thing that can go wrong and stay wrong, such as a file on a full disk. */
export interface Trouble {
  /** Warns, unless this is known already, and shows it in the status until `clear`. */
  raise(message: string): void;
  clear(): void;
}

/** What is wrong now. A warning scrolls away, and these stay in the status. */
export class Problems {
  private readonly raised = new Map<Trouble, Problem>();

  constructor(private readonly context: Context) {}

  get current(): Problem[] {
    return [...this.raised.values()];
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
