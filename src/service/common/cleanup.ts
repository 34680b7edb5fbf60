import { Failure, messageOf } from '../../core/errors.js';

/** A stack of steps that close what a service has opened. */
export class Cleanup {
  /** True from just before the first step runs. */
  started = false;
  private readonly steps: (() => unknown)[] = [];
  private running: Promise<void> | undefined;

  /** Adds a step. Steps run in reverse order: the last one added runs first. */
  defer(step: () => unknown): void {
    this.steps.push(step);
  }

  /** Runs each step once, however often it is called. A failed step does not stop the others. */
  run(): Promise<void> {
    this.started = true;
    return (this.running ??= this.runSteps());
  }

  private async runSteps(): Promise<void> {
    const errors: unknown[] = [];
    for (const step of this.steps.reverse()) {
      try {
        await step();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length === 0) return;
    const message = `a part failed to stop; please report it: ${errors.map(messageOf).join('; ')}`;
    throw new Failure(message, { cause: errors[0] });
  }
}

/** Calls `start` with a new `Cleanup`. If `start` fails, closes everything that it had opened. */
export async function withCleanup<T>(start: (cleanup: Cleanup) => Promise<T>): Promise<T> {
  const cleanup = new Cleanup();
  try {
    return await start(cleanup);
  } catch (error) {
    // Ignore a cleanup error, because the original error shows the cause.
    await cleanup.run().catch(() => undefined);
    throw error;
  }
}
