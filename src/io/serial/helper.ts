/**
 * Runs the port operations that may block on hardware in a helper process, which has a thread for
 * each port. No serial data passes through the helper.
 *
 * The last close of a port blocks for 30 s if its modem accepts no data, and each operation on a
 * hung USB adapter blocks for 5 s. serialport runs these operations on libuv's four threads, which
 * all ports, files and DNS lookups share, and a library cannot enlarge that pool. A process also
 * cannot exit while a close is blocked.
 */
import { Timer } from '../../core/clock.js';
import { messageOf } from '../../core/errors.js';
import type { Signals } from '../../core/ports.js';
import { systemClock } from '../system.js';
import type { Controls, PortOptions, PortWatcher } from './controls.js';
import type { HelperRequest } from './helper-main.js';
import { HelperEnded, HelperProcess } from './helper-process.js';

/** Just under Linux's timeout for a USB control request. */
const OPEN_TIMEOUT_MS = 4500;
/** One operation may consist of several USB control requests. */
const CALL_TIMEOUT_MS = 20_000;

let lastPort = 0;

const ignore = () => undefined;

/**
 * The controls of one port, run in a helper process. If the helper dies, a new one takes over. The
 * device stays open meanwhile, because this process has it open too.
 */
export class HelperPort implements Controls {
  private readonly port = ++lastPort;
  private helper = this.attachToHelper();
  private isOpen = false;
  private closing = false;
  /** The end of the request queue. The next request starts when this promise settles. */
  private queueTail: Promise<unknown> = Promise.resolve();
  /** The `open` request to the helper that most recently took over. */
  private handover: Promise<unknown> | undefined;
  private readonly callTimer = new Timer(systemClock, () =>
    this.watcher.lost('the device does not respond; plug it in again'),
  );

  constructor(
    private options: PortOptions,
    private readonly watcher: PortWatcher,
  ) {}

  isLocked(): Promise<boolean> {
    return this.requestWithOpenTimeout('isLocked') as Promise<boolean>;
  }

  async open(): Promise<void> {
    await this.requestWithOpenTimeout('open');
    this.isOpen = true;
  }

  get = () => this.callWithRetry<Signals>('get');
  set: Controls['set'] = (lines) => this.callWithRetry('set', lines);
  update: Controls['update'] = (settings) => this.callWithRetry('update', settings);
  flush = (): Promise<void> => this.callWithRetry('flush');

  setFlowControl(rtscts: boolean): Promise<void> {
    this.options = { ...this.options, rtscts };
    return this.callWithRetry('setFlowControl', rtscts);
  }

  async close(): Promise<void> {
    const { helper, port } = this;
    this.closing = true;
    this.callTimer.stop();
    helper.markClosing(port);
    await this.enqueue(async () => {
      await this.handover?.catch(ignore);
      await this.send('close').catch(ignore);
    });
    helper.remove(port);
  }

  private attachToHelper(): HelperProcess {
    const helper = HelperProcess.findOrStart();
    helper.add(this.port, (reason) => this.isOpen && this.handOver(reason));
    return helper;
  }

  private handOver(reason: string): void {
    this.isOpen = false;
    this.helper = this.attachToHelper();
    this.watcher.warn('port-helper', `${reason}, so a new one takes over`);
    this.handover = this.send('open', this.options);
    this.handover.then(
      () => (this.isOpen = true),
      (error: unknown) => this.watcher.lost(messageOf(error)),
    );
  }

  private send(call: HelperRequest['call'], argument?: unknown): Promise<unknown> {
    return this.helper.sendRequest({ port: this.port, call, argument });
  }

  private enqueue<T>(request: () => Promise<T>): Promise<T> {
    const result = this.queueTail.then(request);
    this.queueTail = result.catch(ignore);
    return result;
  }

  /**
   * Sends a request that opens the device, and rejects after `OPEN_TIMEOUT_MS`. The helper's open
   * continues after the timeout, and `close` waits for it.
   */
  private async requestWithOpenTimeout(call: 'open' | 'isLocked'): Promise<unknown> {
    await this.helper.ready;
    const result = this.enqueue(() => this.send(call, this.options));
    return new Promise((resolve, reject) => {
      const cancel = systemClock.after(OPEN_TIMEOUT_MS, () => reject(new Error('timed out')));
      void result.then(resolve, reject).finally(cancel);
    });
  }

  private callWithRetry<T>(call: keyof Controls, argument?: unknown): Promise<T> {
    const attempt = async (): Promise<unknown> => {
      const { handover } = this;
      try {
        await handover;
        if (!this.closing) this.callTimer.start(CALL_TIMEOUT_MS);
        return await this.send(call, argument).finally(() => this.callTimer.stop());
      } catch (error) {
        if (error instanceof HelperEnded && handover !== this.handover) return attempt();
        throw error;
      }
    };
    return this.enqueue(attempt) as Promise<T>;
  }
}
