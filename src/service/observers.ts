import { warn, type Context } from '../core/context.js';
import type { EventSink } from '../core/events.js';
import { AppendFile } from '../io/append-file.js';
import { systemClock, systemContext } from '../io/system.js';
import type { UdpNetwork } from '../io/udp.js';
import { CallLog } from '../observe/call-log.js';
import { Pcap } from '../observe/pcap.js';
import { limitWarnings } from '../observe/warning-limit.js';
import type { Values } from '../settings/option.js';
import type { OUTPUT_OPTIONS } from '../settings/shared-options.js';
import type { Defer } from './cleanup.js';

/** The one event stream of a LAC or an LNS, and the files that follow it. */
export class Observers {
  readonly context: Context;
  private readonly sinks: EventSink[] = [];
  private readonly reopeners: (() => void)[] = [];

  constructor(
    onEvent: EventSink | undefined,
    private readonly defer: Defer,
  ) {
    this.context = systemContext(
      limitWarnings(systemClock, (event) => {
        // Files first: whoever sees an event can count on its being on disk.
        for (const sink of this.sinks) sink(event);
        onEvent?.(event);
      }),
    );
  }

  add(sink: EventSink): void {
    this.sinks.push(sink);
  }

  /** Starts the files that the options ask for. */
  keepFiles({ callLog, pcap }: Values<typeof OUTPUT_OPTIONS>, network: UdpNetwork): void {
    if (callLog !== undefined) this.logCalls(callLog);
    if (pcap !== undefined) this.capture(pcap, network);
  }

  reopen(): void {
    for (const reopen of this.reopeners) reopen();
  }

  private logCalls(path: string): void {
    const file = this.open(path, 'call-log');
    const log = new CallLog(file);
    this.add((event) => log.note(event));
    this.defer(() => log.flush());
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
      pcap.begin();
    });
  }

  private open(path: string, code: string): AppendFile {
    const file = new AppendFile(path, (message) => warn(this.context, null, code, message));
    this.defer(() => file.close());
    return file;
  }
}
