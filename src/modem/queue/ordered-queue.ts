/**
 * A FIFO for frames that must keep their order: PPP's control frames, and data whose flow cannot be
 * read, such as compressed frames.
 *
 * Each frame here delays all frames behind it, and one drop may make them all unreadable. So the
 * queue has two limits. The deep limit holds a burst or a small TCP window without loss. An
 * overflow shows a sender that slows down only for drops, and the short limit then applies for a
 * time.
 *
 * If the sender has flow control, it is paused at these limits, and frames are not dropped there.
 */
import type { Clock } from '../../core/clock.js';
import { isData, isEcho, isEchoRequest, isNegotiation } from '../../ppp/lcp.js';
import { Backpressure, type FlowControl } from './backpressure.js';
import {
  costOf,
  MAX_QUEUE_BYTES,
  SHORT_FOR_MS,
  type QueuedFrame,
  type QueueOwner,
} from './queued-frame.js';

/** The least deep limit: ten full frames, which is TCP's initial window. */
const BURST_BYTES = 16 * 1024;
/**
 * Frames of up to `bytes` may exceed the limit by `extraBytes`. Keystrokes, acknowledgements and
 * pings are then still queued when a download has filled the queue.
 */
const SMALL_FRAME = { bytes: 256, extraBytes: 1024 };

export class OrderedQueue {
  private items: QueuedFrame[] = [];
  private cost = 0;
  private shortUntil = -Infinity;
  private backpressure: Backpressure | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly owner: QueueOwner,
  ) {}

  get length(): number {
    return this.items.length;
  }

  get next(): QueuedFrame | undefined {
    return this.items[0];
  }

  /**
   * Whether LCP negotiation frames are queued. The caller's LCP state then lags behind the LNS's.
   */
  get hasNegotiation(): boolean {
    return this.items.some(({ frame }) => isNegotiation(frame));
  }

  setFlowControl(flowControl: FlowControl): void {
    this.backpressure = new Backpressure(this.clock, flowControl);
  }

  /** Lets a paused sender run, because the queue will not be served for now. */
  releaseSender(): void {
    this.backpressure?.suspend();
  }

  /**
   * Appends a frame, but puts an LCP echo ahead of queued data. On overflow the newest data is
   * dropped, because the frames after a gap may be unreadable.
   */
  add(item: QueuedFrame): void {
    const { frame } = item;
    const index = isEcho(frame)
      ? this.items.findLastIndex((other) => !isData(other.frame)) + 1
      : this.items.length;
    this.items.splice(index, 0, item);
    this.cost += costOf(frame);
    if (this.backpressure && this.checkPauseLimit()) this.backpressure.onOverLimit();
    const limit = this.limitFor(frame);
    while (this.cost > limit && this.items.length > 1) {
      const newestData = this.items.findLastIndex((other) => isData(other.frame));
      const [lost] = this.items.splice(newestData, 1);
      if (lost) this.cost -= costOf(lost.frame);
      this.owner.onDropped('queue-full');
      this.shortUntil = this.owner.isAway() ? -Infinity : this.clock.now() + SHORT_FOR_MS;
      if (lost === item) return;
    }
  }

  shift(): QueuedFrame | undefined {
    const item = this.items.shift();
    if (!item) return undefined;
    this.cost -= costOf(item.frame);
    this.backpressure?.onFrameSent(this.checkPauseLimit());
    return item;
  }

  takeEchoRequests(): Buffer[] {
    const requests = this.items.map(({ frame }) => frame).filter(isEchoRequest);
    this.items = this.items.filter(({ frame }) => !isEchoRequest(frame));
    for (const request of requests) this.cost -= costOf(request);
    return requests;
  }

  /** Returns whether the sender must pause. If so, the short limit applies, as after an overflow. */
  private checkPauseLimit(): boolean {
    const isOver = !this.owner.isAway() && this.cost > this.currentBytes;
    if (isOver) this.shortUntil = this.clock.now() + SHORT_FOR_MS;
    return isOver;
  }

  /** Returns the size of the queue above which `frame` causes a drop. */
  private limitFor(frame: Buffer): number {
    // A sender needs time to pause, and is not paused during a hold.
    if (this.backpressure) return MAX_QUEUE_BYTES;
    if (!isData(frame)) return this.deepBytes + 2 * SMALL_FRAME.extraBytes;
    const extra = frame.length <= SMALL_FRAME.bytes ? SMALL_FRAME.extraBytes : 0;
    // During a hold use only half, to leave room for what arrives at the caller's return. TCP would
    // wait about as long as the hold lasted before it retransmitted a frame dropped then.
    return (this.owner.isAway() ? this.deepBytes / 2 : this.currentBytes) + extra;
  }

  private get deepBytes(): number {
    return Math.max(2 * this.owner.shortLimitBytes(), BURST_BYTES);
  }

  private get currentBytes(): number {
    return this.clock.now() < this.shortUntil ? this.owner.shortLimitBytes() : this.deepBytes;
  }
}
