/**
 * A FIFO for frames that must keep their order: PPP's control frames, and data whose flow cannot be
 * read, such as compressed frames.
 *
 * Each frame here delays all frames behind it, and one drop may make them all unreadable. So the
 * queue has two limits. The deep limit holds a burst or a small TCP window without loss. An
 * overflow shows a sender that slows down only for drops, and the short limit then applies for a
 * time.
 */
import type { Clock } from '../../core/clock.js';
import { isData, isEcho, isEchoRequest, isNegotiation } from '../../ppp/lcp.js';
import { costOf, type DropListener, type QueuedFrame } from './queued-frame.js';

/** The least deep limit: ten full frames, which is TCP's initial window. */
const BURST_BYTES = 16 * 1024;
/** The least short limit. With room for fewer than two full frames, TCP leaves a slow line idle. */
const MIN_BYTES = 3200;
/** How long the short limit applies after an overflow. */
const SHORT_FOR_MS = 30_000;
/**
 * Frames of up to `bytes` may exceed the limit by `extraBytes`. Keystrokes, acknowledgements and
 * pings are then still queued when a download has filled the queue.
 */
const SMALL_FRAME = { bytes: 256, extraBytes: 1024 };

export interface OrderedQueueOwner {
  /** The short limit, which depends on the line's current rate. */
  shortLimitBytes(): number;
  /** Whether the caller is on hold, or may be. */
  isAway(): boolean;
  onDropped: DropListener;
}

export class OrderedQueue {
  private items: QueuedFrame[] = [];
  private cost = 0;
  private shortUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly owner: OrderedQueueOwner,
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
    if (item) this.cost -= costOf(item.frame);
    return item;
  }

  takeEchoRequests(): Buffer[] {
    const requests = this.items.map(({ frame }) => frame).filter(isEchoRequest);
    this.items = this.items.filter(({ frame }) => !isEchoRequest(frame));
    for (const request of requests) this.cost -= costOf(request);
    return requests;
  }

  private limitFor(frame: Buffer): number {
    const short = Math.max(this.owner.shortLimitBytes(), MIN_BYTES);
    const deep = Math.max(2 * short, BURST_BYTES);
    if (!isData(frame)) return deep + 2 * SMALL_FRAME.extraBytes;
    const extra = frame.length <= SMALL_FRAME.bytes ? SMALL_FRAME.extraBytes : 0;
    // During a hold use only half, to leave room for what arrives at the caller's return. TCP would
    // wait about as long as the hold lasted before it retransmitted a frame dropped then.
    if (this.owner.isAway()) return deep / 2 + extra;
    return (this.clock.now() < this.shortUntil ? short : deep) + extra;
  }
}
