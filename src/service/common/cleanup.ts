import { Failure, messageOf } from '../../core/errors.js';

/** How to undo each thing that a service has opened. */
export class Cleanup {
  private readonly steps: (() => unknown)[] = [];
  private running: Promise<void> | undefined;

  get begun(): boolean {
    return this.running !== undefined;
  }

  /** The last to be deferred is the first to be done. */
  defer(step: () => unknown): void {
    this.steps.push(step);
  }

  /** However often it is called, each step is done once. One that fails holds up no other. */
  run(): Promise<void> {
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

/** If `start` fails, all that it has opened is undone. */
export async function withCleanup<T>(start: (cleanup: Cleanup) => Promise<T>): Promise<T> {
  const cleanup = new Cleanup();
  try {
    return await start(cleanup);
  } catch (error) {
    // The first failure is the one that tells the cause.
    await cleanup.run().catch(() => undefined);
    throw error;
  }
}
