import { Failure } from '../../core/errors.js';

/**
 * Tracks pending promises, and rejects them when the service stops so that none is left hanging.
 */
export class PendingPromises {
  private stopped = false;
  private readonly cancels = new Set<() => void>();

  /**
   * Returns a promise that settles as `work` does, but rejects with `message` when `stop` is
   * called. After `stop`, it rejects at once.
   */
  track<T>(message: string, work: () => Promise<T>): Promise<T> {
    const failure = new Failure(message, { code: 'stopped' });
    if (this.stopped) return Promise.reject(failure);
    const promise = new Promise<T>((resolve, reject) => {
      const cancel = () => {
        // Avoid an unhandled rejection: a program may stop a service and ignore this promise.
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
