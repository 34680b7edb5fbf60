/**
 * Frames that keep their order: PPP's own, and data that cannot be told apart by flow. Whatever
 * waits here delays all behind it, and a drop may spoil all behind it. So the queue takes a burst
 * or a small window whole, and turns short for a sender that only a drop will slow.
 */
import type { Clock } from '../../core/clock.js';
import { isData, isEcho, isEchoRequest, isNegotiation } from '../../ppp/lcp.js';
import { costOf, type Dropped, type Queued } from './queued.js';

/** Ten full frames. */
const BURST_BYTES = 16 * 1024;
/** With room for fewer than two full frames, TCP could not keep a slow line busy. */
const MIN_BYTES = 3200;
const SHORT_FOR_MS = 30_000;
/** Keystrokes, acknowledgements and pings still get in when a download has filled the queue. */
const SMALL_FRAME = { bytes: 256, extraBytes: 1024 };

export interface OrderedOwner {
  /** What a short queue holds, at the line's rate. */
  shortBytes(): number;
  /** The caller is on hold, or may be. */
  isAway(): boolean;
  dropped: Dropped;
}

export class OrderedQueue {
  private items: Queued[] = [];
  private cost = 0;
  private shortUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly owner: OrderedOwner,
  ) {}

  get length(): number {
    return this.items.length;
  }

  get next(): Queued | undefined {
    return this.items[0];
  }

  /** Whether LCP's state at the caller lags behind what has been seen here. */
  get hasNegotiation(): boolean {
    return this.items.some(({ frame }) => isNegotiation(frame));
  }

  /** The newest data makes way, as what is behind a gap may be unreadable. An echo passes data. */
  add(item: Queued): void {
    const { frame } = item;
    const place = isEcho(frame)
      ? this.items.findLastIndex((other) => !isData(other.frame)) + 1
      : this.items.length;
    this.items.splice(place, 0, item);
    this.cost += costOf(frame);
    const limit = this.limitFor(frame);
    while (this.cost > limit && this.items.length > 1) {
      const newestData = this.items.findLastIndex((other) => isData(other.frame));
      const [lost] = this.items.splice(newestData, 1);
      if (lost) this.cost -= costOf(lost.frame);
      this.owner.dropped('queue-full');
      this.shortUntil = this.owner.isAway() ? -Infinity : this.clock.now() + SHORT_FOR_MS;
      if (lost === item) return;
    }
  }

  shift(): Queued | undefined {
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
    const short = Math.max(this.owner.shortBytes(), MIN_BYTES);
    const deep = Math.max(2 * short, BURST_BYTES);
    if (!isData(frame)) return deep + 2 * SMALL_FRAME.extraBytes;
    const extra = frame.length <= SMALL_FRAME.bytes ? SMALL_FRAME.extraBytes : 0;
    // Half is left for the return, when TCP would wait as long as the hold for a lost frame.
    if (this.owner.isAway()) return deep / 2 + extra;
    return (this.clock.now() < this.shortUntil ? short : deep) + extra;
  }
}
