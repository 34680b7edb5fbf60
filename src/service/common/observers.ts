import { Timer } from '../../core/clock.js';
import type { Context } from '../../core/context.js';
import type { EventSink } from '../../core/events.js';
import { AppendFile } from '../../io/append-file.js';
import { systemClock, systemContext } from '../../io/system.js';
import type { UdpNetwork } from '../../io/udp.js';
import { CallLog } from '../../observe/call-log.js';
import { Pcap } from '../../observe/pcap.js';
import { Problems } from '../../observe/problems.js';
import { limitWarnings } from '../../observe/warning-limit.js';
import type { Values } from '../../settings/option.js';
import type { OUTPUT_OPTIONS } from '../../settings/shared-options.js';
import { withCleanup, type Cleanup } from './cleanup.js';

/** The delay before retrying call records that could not be written, as on a full disk. */
const RETRY_MS = 2000;

/**
 * Distributes the event stream of a bridge or an LNS to its sinks (such as the call log and the
 * metrics) and its subscribers (such as the log and `holdline events`).
 */
export class Observers {
  readonly context: Context;
  readonly problems: Problems;
  private readonly sinks: EventSink[] = [];
  /** Maps each subscriber to whether it receives the trace (`control` events). */
  private readonly readers = new Map<EventSink, boolean>();
  private readonly reopeners: (() => void)[] = [];

  constructor(
    private readonly onEvent: EventSink | undefined,
    readonly cleanup: Cleanup,
    clock = systemClock,
  ) {
    const publish = limitWarnings(clock, (event) => {
      // Sinks run first, so that what an event writes is on disk before a subscriber sees it.
      for (const sink of this.sinks) sink(event);
      for (const [reader, traced] of this.readers) {
        if (traced || event.event !== 'control') reader(event);
      }
    });
    this.context = systemContext(publish, clock);
    this.problems = new Problems(this.context);
    this.traceForOwner(false);
  }

  add(sink: EventSink): void {
    this.sinks.push(sink);
  }

  /** Subscribes to the events, and returns a function that unsubscribes. */
  follow(reader: EventSink, traced: boolean): () => void {
    this.readers.set(reader, traced);
    this.switchTrace();
    return () => {
      this.readers.delete(reader);
      this.switchTrace();
    };
  }

  /** Sets whether the `onEvent` callback that was given to the constructor receives the trace. */
  traceForOwner(traced: boolean): void {
    if (this.onEvent) this.follow(this.onEvent, traced);
  }

  /** Opens the call log and the packet capture, if the options request them. */
  keepFiles({ callLog, pcap }: Values<typeof OUTPUT_OPTIONS>, network: UdpNetwork): void {
    if (callLog !== undefined) this.logCalls(callLog);
    if (pcap !== undefined) this.capture(pcap, network);
  }

  reopen(): void {
    if (!this.cleanup.begun) for (const reopen of this.reopeners) reopen();
  }

  private switchTrace(): void {
    this.context.isTracing = [...this.readers.values()].includes(true);
  }

  private logCalls(path: string): void {
    const retry = new Timer(this.context.clock, () => log.flush());
    this.cleanup.defer(() => retry.stop());
    const file = this.open(path, 'call-log', () => retry.start(RETRY_MS));
    const log = new CallLog(file);
    this.add((event) => log.onEvent(event));
    this.cleanup.defer(() => log.flush());
    this.reopeners.push(() => {
      file.reopen();
      log.flush();
    });
  }

  private capture(path: string, network: UdpNetwork): void {
    const file = this.open(path, 'pcap');
    const pcap = new Pcap(file);
    network.tap = (packet, from, to) => pcap.write(systemClock.date(), packet, from, to);
    this.reopeners.push(() => {
      file.reopen();
      pcap.ensureHeader();
    });
  }

  private open(path: string, code: string, onProblem?: () => void): AppendFile {
    const trouble = this.problems.createLatch(code);
    const raise = (message: string) => {
      trouble.raise(message);
      onProblem?.();
    };
    const file = new AppendFile(path, raise, { onRecovered: () => trouble.clear() });
    this.cleanup.defer(() => file.close());
    return file;
  }
}

/** Starts a service whose events go to `onEvent`. Cleans up if the start fails. */
export const observed = <T>(
  onEvent: EventSink | undefined,
  start: (observers: Observers) => Promise<T>,
): Promise<T> => withCleanup((cleanup) => start(new Observers(onEvent, cleanup)));
