import { Failure } from '../../core/errors.js';

/** Promises that a stop must not leave hanging. */
export class Outstanding {
  private stopped = false;
  private readonly cancels = new Set<() => void>();

  /** Follows `work`, but rejects with `message` at the stop, or at once after it. */
  track<T>(message: string, work: () => Promise<T>): Promise<T> {
    const failure = new Failure(message, { code: 'stopped' });
    if (this.stopped) return Promise.reject(failure);
    const promise = new Promise<T>((resolve, reject) => {
      const cancel = () => {
        // Whoever stops a service and no longer looks at this promise has made no mistake.
        promise.catch(() => undefined);
        reject(failure);
      };
      this.cancels.add(cancel);
      void work()
        .then(resolve, reject)
        .finally(() => this.cancels.delete(cancel));
    });
    return promise;
  }

  stop(): void {
    this.stopped = true;
    this.cancels.forEach((cancel) => cancel());
    this.cancels.clear();
  }
}
