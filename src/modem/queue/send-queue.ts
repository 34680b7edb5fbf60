import type { Clock } from '../../core/clock.js';
import { Code, isData, parseLcp, Protocol, protocolOf } from '../../ppp/lcp.js';
import { Opacity } from '../../ppp/opacity.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import { isVj, VjReader } from '../../ppp/vj/reader.js';
import { VjWriter } from '../../ppp/vj/writer.js';
import { FlowQueue } from './flow-queue.js';
import { OrderedQueue, type OrderedOwner } from './ordered-queue.js';

export const QUEUE_MODES = ['flows', 'fifo'] as const;
export type QueueMode = (typeof QUEUE_MODES)[number];

/**
 * Frames that wait for a modem. Data that can be read waits by flow, with VJ undone so that it can
 * be dropped and overtaken. All else waits in order, and goes first.
 */
export class SendQueue {
  private readonly ordered: OrderedQueue;
  private readonly flows: FlowQueue;
  private readonly opacity = new Opacity();
  private readonly reader = new VjReader();
  private readonly writer = new VjWriter();

  constructor(
    clock: Clock,
    private readonly mode: QueueMode,
    private readonly owner: OrderedOwner,
  ) {
    this.ordered = new OrderedQueue(clock, owner);
    this.flows = new FlowQueue(owner.dropped);
  }

  get length(): number {
    return this.ordered.length + this.flows.length;
  }

  get dataIsNext(): boolean {
    const { next } = this.ordered;
    return !next || isData(next.frame);
  }

  get hasNegotiation(): boolean {
    return this.ordered.hasNegotiation;
  }

  add(frame: Buffer): void {
    this.opacity.toPeer(frame);
    const inOrder = this.mode === 'fifo' || this.opacity.isOpaque;
    if (!inOrder && isData(frame)) {
      const item = isVj(protocolOf(frame)) ? this.reader.read(frame) : { frame };
      if (!item) return this.owner.dropped('vj-error');
      // It has grown by its header, which may have to go whole.
      return fitsOnLine(item.frame) ? this.flows.add(item) : this.owner.dropped('too-long');
    }
    // Data must not come after the link has closed, nor fall into a chain that has begun since.
    if (inOrder || parseLcp(frame)?.code === Code.terminateRequest) {
      for (let item; (item = this.flows.shift());) this.ordered.add(item);
    }
    this.ordered.add({ frame });
  }

  /** A frame is dropped before it gets here, and those behind it must still be read. */
  skip(frame: Buffer): void {
    if (isVj(protocolOf(frame))) this.reader.read(frame);
  }

  /** The next frame, as the caller is to get it. */
  shift(): Buffer | undefined {
    const item = this.ordered.shift() ?? this.flows.shift();
    if (!item) return undefined;
    if (item.vj) return this.writer.write(item.frame, item.vj);
    // The caller empties its slots when IPCP opens again.
    if (protocolOf(item.frame) === Protocol.ipcp) this.writer.restart();
    return item.frame;
  }

  /** The caller may have lost frames that were written. */
  restart(): void {
    this.writer.restart();
  }

  takeEchoRequests(): Buffer[] {
    return this.ordered.takeEchoRequests();
  }
}
