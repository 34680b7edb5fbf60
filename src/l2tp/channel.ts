import { Timer, type Clock } from '../core/clock.js';
import { OutgoingQueue, type OutgoingMessage, type ReportSource } from './outgoing-queue.js';
import { nextSequence, sequenceDiff } from './packet.js';

/** The receive window that we advertise, and how far past a gap we buffer received messages. */
export const RECEIVE_WINDOW = 16;

const DEFAULT_PEER_WINDOW = 4;
/**
 * Caps the peer's window, to keep it far below half the sequence space and to keep bursts small.
 */
const MAX_PEER_WINDOW = 1024;
const FIRST_TIMEOUT_MS = 1000;
const MAX_TIMEOUT_MS = 8000;

const ZLB = Buffer.alloc(0);

const retryTimeoutMs = (retries: number) =>
  Math.min(FIRST_TIMEOUT_MS * 2 ** retries, MAX_TIMEOUT_MS);

/**
 * Returns how long a message is retried before its tunnel is considered dead: 31 s with 5
 * retransmissions.
 */
export const retransmissionCycleMs = (retransmits: number): number =>
  retransmits < 0 ? 0 : retryTimeoutMs(retransmits) + retransmissionCycleMs(retransmits - 1);

export interface ChannelOwner<Incoming> {
  transmit(packet: { sessionId: number; ns: number; nr: number; body: Buffer }): void;
  /** Called once for each received message, in order. */
  deliver(message: Incoming): void;
  onRetransmit(): void;
  onTimeout(): void;
}

/** Reliable delivery of control messages (RFC 2661 section 5.8 and appendix A). */
export class Channel<Incoming> {
  private readonly unsent = new OutgoingQueue();
  private unacknowledged: (OutgoingMessage & { ns: number })[] = [];
  /** How many unacknowledged messages count as in flight. After a timeout, all are sent again. */
  private inFlight = 0;
  private nextNs = 0;
  private retries = 0;
  private isBackoffDisabled = false;
  private peerWindow = DEFAULT_PEER_WINDOW;
  private congestionWindow = 1;
  private slowStartThreshold = DEFAULT_PEER_WINDOW;

  private expectedNs = 0;
  private readonly outOfOrder = new Map<number, Incoming>();
  private isAckPending = false;
  private isReceiving = false;
  private readonly retransmissionTimer: Timer;

  constructor(
    clock: Clock,
    private readonly maxRetransmits: number,
    private readonly owner: ChannelOwner<Incoming>,
  ) {
    this.retransmissionTimer = new Timer(clock, () => this.onRetransmissionTimeout());
  }

  get backlog(): number {
    return this.unsent.length + this.unacknowledged.length;
  }

  setPeerWindow(size: number | undefined): void {
    // A window of 0 is invalid. Treat it as 1, so that the channel does not stall forever.
    this.peerWindow = Math.min(
      size === undefined ? DEFAULT_PEER_WINDOW : size || 1,
      MAX_PEER_WINDOW,
    );
    this.slowStartThreshold = this.peerWindow;
  }

  send(message: OutgoingMessage): void {
    this.unsent.push(message);
    if (!this.isReceiving) this.fillWindow();
  }

  /** Sends a session's reports, whenever no other message is waiting. */
  sendReports(localSessionId: number, source: ReportSource): void {
    this.unsent.addSource(localSessionId, source);
    if (!this.isReceiving) this.fillWindow();
  }

  /** Removes those of a session's messages that have not been sent yet. */
  withdraw(localSessionId: number): void {
    this.unsent.withdraw(localSessionId);
  }

  /** `message` is undefined for a ZLB. */
  receive(ns: number, nr: number, message: Incoming | undefined): void {
    this.processNr(nr);
    // Send nothing until the message has been handled: it may be a CDN, which withdraws its
    // session's queued messages.
    this.isReceiving = true;
    if (message !== undefined) this.accept(ns, message);
    this.isReceiving = false;
    this.fillWindow();
    if (this.isAckPending) this.transmit({ sessionId: 0, body: ZLB, ns: this.nextNs });
  }

  /** Retransmits the messages in flight now, without counting that as a retry. */
  resend(): void {
    this.inFlight = 0;
    this.fillWindow();
  }

  /**
   * Restarts the full series of retries without exponential backoff. Use it when the network path
   * is known to work.
   */
  retryWithoutBackoff(): void {
    if (this.isBackoffDisabled || this.backlog === 0) return;
    this.isBackoffDisabled = true;
    this.retries = 0;
    this.retransmissionTimer.stop();
    this.resend();
  }

  /**
   * Stops sending, and discards all outgoing messages. Received messages are still acknowledged.
   */
  stopSending(): void {
    this.unsent.clear();
    this.unacknowledged = [];
    this.inFlight = 0;
    this.retransmissionTimer.stop();
  }

  /**
   * Sends a last message past those that the peer has not acknowledged, and stops sending. The peer
   * may or may not have counted each of those, so the message goes out once with each possible Ns.
   */
  sendLast(body: Buffer): void {
    const numbers = [...this.unacknowledged.map(({ ns }) => ns), this.nextNs];
    this.stopSending();
    for (const ns of numbers) this.transmit({ sessionId: 0, body, ns });
  }

  private accept(ns: number, message: Incoming): void {
    const offset = sequenceDiff(ns, this.expectedNs);
    if (offset >= 0 && offset < RECEIVE_WINDOW) this.outOfOrder.set(ns, message);
    for (let next; (next = this.outOfOrder.get(this.expectedNs)) !== undefined;) {
      this.outOfOrder.delete(this.expectedNs);
      this.expectedNs = nextSequence(this.expectedNs);
      this.owner.deliver(next);
    }
    this.isAckPending = true;
  }

  private processNr(nr: number): void {
    const count = sequenceDiff(nr, this.unacknowledged[0]?.ns ?? nr);
    if (count <= 0 || count > this.unacknowledged.length) return;
    const acknowledged = this.unacknowledged.splice(0, count);
    this.inFlight = Math.max(0, this.inFlight - count);
    this.retries = 0;
    this.isBackoffDisabled = false;
    this.retransmissionTimer.stop();
    const window = this.congestionWindow;
    const growth = window < this.slowStartThreshold ? 1 : 1 / Math.floor(window);
    this.congestionWindow = Math.min(window + growth, this.peerWindow);
    for (const { onAcknowledged } of acknowledged) onAcknowledged?.();
  }

  private fillWindow(): void {
    while (this.inFlight < Math.floor(Math.min(this.congestionWindow, this.peerWindow))) {
      const toRetransmit = this.unacknowledged[this.inFlight];
      const message = toRetransmit ?? this.assignNextNs();
      if (!message) break;
      this.inFlight++;
      this.transmit(message);
      if (toRetransmit) this.owner.onRetransmit();
      else message.onSent?.();
    }
    if (this.inFlight > 0 && !this.retransmissionTimer.running) {
      this.retransmissionTimer.start(retryTimeoutMs(this.isBackoffDisabled ? 0 : this.retries));
    }
  }

  private assignNextNs(): (OutgoingMessage & { ns: number }) | undefined {
    const message = this.unsent.take();
    if (!message) return undefined;
    const numbered = { ns: this.nextNs, ...message };
    this.nextNs = nextSequence(this.nextNs);
    this.unacknowledged.push(numbered);
    return numbered;
  }

  private onRetransmissionTimeout(): void {
    if (++this.retries > this.maxRetransmits) {
      this.stopSending();
      this.owner.onTimeout();
      return;
    }
    this.slowStartThreshold = Math.max(1, Math.floor(this.congestionWindow / 2));
    this.congestionWindow = 1;
    this.inFlight = 0;
    this.fillWindow();
    // Every call's messages wait behind this one, and the backoff makes each further loss cost
    // seconds. So once a retransmission has failed too, send two copies.
    if (this.retries > 1 && this.backlog > 1) this.resend();
  }

  private transmit({ sessionId, body, ns }: OutgoingMessage & { ns: number }): void {
    this.isAckPending = false;
    this.owner.transmit({ sessionId, ns, nr: this.expectedNs, body });
  }
}
