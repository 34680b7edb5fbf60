export interface OutgoingMessage {
  sessionId: number;
  body: Buffer;
  /** Our ID of the session that the message belongs to. */
  localSessionId?: number;
  /** Called when the message is first transmitted, which may be long after it was queued. */
  onSent?: (() => void) | undefined;
  onAcknowledged?: (() => void) | undefined;
}

/** One session's queue of status reports. It may drop outdated reports when it is asked for one. */
export interface ReportSource {
  readonly length: number;
  /** `reportsInTunnel` is the number of reports that are waiting, in all sessions. */
  takeNext(reportsInTunnel: number): OutgoingMessage | undefined;
}

/**
 * The control messages that wait for room in the peer's window. A message gets its Ns only when it
 * leaves this queue, so until then it can be withdrawn or overtaken.
 *
 * Status reports have a low priority, so that a flood of them cannot delay another call's set-up or
 * end. The sessions that have reports take turns. The messages of one session stay in order.
 */
export class OutgoingQueue {
  private messages: OutgoingMessage[] = [];
  /** By our session ID, in the order of their next turns. */
  private readonly sources = new Map<number, ReportSource>();

  /** The number of messages, in which all of a session's reports count as one. */
  get length(): number {
    return this.messages.length + this.sources.size;
  }

  push(message: OutgoingMessage): void {
    this.messages.push(message);
  }

  /** Registers a source, which stays registered until it has no more reports. */
  addSource(localSessionId: number, source: ReportSource): void {
    this.sources.set(localSessionId, source);
  }

  take(): OutgoingMessage | undefined {
    // A message goes after its own session's reports. One for the whole tunnel goes after all.
    const owner = this.messages[0]?.localSessionId;
    for (const id of owner === undefined ? this.sources.keys() : [owner]) {
      const report = this.takeReport(id);
      if (report) return report;
    }
    return this.messages.shift();
  }

  withdraw(localSessionId: number): void {
    this.messages = this.messages.filter((message) => message.localSessionId !== localSessionId);
    this.sources.delete(localSessionId);
  }

  clear(): void {
    this.messages = [];
    this.sources.clear();
  }

  private takeReport(localSessionId: number): OutgoingMessage | undefined {
    const source = this.sources.get(localSessionId);
    if (!source) return undefined;
    const report = source.takeNext(
      [...this.sources.values()].reduce((sum, { length }) => sum + length, 0),
    );
    this.sources.delete(localSessionId);
    if (source.length > 0) this.sources.set(localSessionId, source);
    return report;
  }
}
