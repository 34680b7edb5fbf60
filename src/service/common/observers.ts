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

/** How soon call records that a full disk refused are tried again. */
const RETRY_MS = 2000;

/** The one event stream of a bridge or an LNS, and the files and readers that follow it. */
export class Observers {
  readonly context: Context;
  readonly problems: Problems;
  private readonly sinks: EventSink[] = [];
  /** Each reader, and whether it wants the trace. */
  private readonly readers = new Map<EventSink, boolean>();
  private readonly reopeners: (() => void)[] = [];

  constructor(
    private readonly onEvent: EventSink | undefined,
    readonly cleanup: Cleanup,
    clock = systemClock,
  ) {
    const publish = limitWarnings(clock, (event) => {
      // Files first: whoever sees an event can count on its being on disk.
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

  /** Returns what ends it. */
  follow(reader: EventSink, traced: boolean): () => void {
    this.readers.set(reader, traced);
    this.switchTrace();
    return () => {
      this.readers.delete(reader);
      this.switchTrace();
    };
  }

  /** Whether whoever started the service wants the trace. */
  traceForOwner(traced: boolean): void {
    if (this.onEvent) this.follow(this.onEvent, traced);
  }

  /** Starts the files that the options ask for. */
  keepFiles({ callLog, pcap }: Values<typeof OUTPUT_OPTIONS>, network: UdpNetwork): void {
    if (callLog !== undefined) this.logCalls(callLog);
    if (pcap !== undefined) this.capture(pcap, network);
  }

  reopen(): void {
    if (!this.cleanup.begun) for (const reopen of this.reopeners) reopen();
  }

  private switchTrace(): void {
    this.context.traces = [...this.readers.values()].includes(true);
  }

  private logCalls(path: string): void {
    const retry = new Timer(this.context.clock, () => log.flush());
    this.cleanup.defer(() => retry.stop());
    const file = this.open(path, 'call-log', () => retry.start(RETRY_MS));
    const log = new CallLog(file);
    this.add((event) => log.note(event));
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
    const trouble = this.problems.watch(code);
    const raise = (message: string) => {
      trouble.raise(message);
      onProblem?.();
    };
    const file = new AppendFile(path, raise, { onMended: () => trouble.clear() });
    this.cleanup.defer(() => file.close());
    return file;
  }
}

/** Starts a service whose events go to `onEvent`. */
export const observed = <T>(
  onEvent: EventSink | undefined,
  start: (observers: Observers) => Promise<T>,
): Promise<T> => withCleanup((cleanup) => start(new Observers(onEvent, cleanup)));
