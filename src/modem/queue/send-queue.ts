import type { Clock } from '../../core/clock.js';
import { Code, isData, parseLcp, Protocol, protocolOf } from '../../ppp/lcp.js';
import { OrderingDetector } from '../../ppp/ordering-detector.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import { isVj, VjDecompressor } from '../../ppp/vj/decompressor.js';
import { VjCompressor } from '../../ppp/vj/compressor.js';
import { FlowQueue } from './flow-queue.js';
import { OrderedQueue, type OrderedQueueOwner } from './ordered-queue.js';

export const QUEUE_MODES = ['flows', 'fifo'] as const;
export type QueueMode = (typeof QUEUE_MODES)[number];

/**
 * The frames that wait for one modem. Readable data goes to the flow queue, with VJ headers
 * decompressed so that frames can be dropped and reordered. All other frames go to the ordered
 * queue, which is served first.
 */
export class SendQueue {
  private readonly ordered: OrderedQueue;
  private readonly flows: FlowQueue;
  private readonly ordering = new OrderingDetector();
  private readonly decompressor = new VjDecompressor();
  private readonly compressor = new VjCompressor();

  constructor(
    clock: Clock,
    private readonly mode: QueueMode,
    private readonly owner: OrderedQueueOwner,
  ) {
    this.ordered = new OrderedQueue(clock, owner);
    this.flows = new FlowQueue(owner.onDropped);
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
    this.ordering.onFrameToCaller(frame);
    const inOrder = this.mode === 'fifo' || this.ordering.isOrderingRequired;
    if (!inOrder && isData(frame)) {
      const item = isVj(protocolOf(frame)) ? this.decompressor.decompress(frame) : { frame };
      if (!item) return this.owner.onDropped('vj-error');
      // Check the length again: the frame may have to be sent with its uncompressed header.
      return fitsOnLine(item.frame) ? this.flows.add(item) : this.owner.onDropped('too-long');
    }
    // Move the flow queue's data ahead of this frame. Data must not arrive after a
    // Terminate-Request, nor between frames that now require strict order.
    if (inOrder || parseLcp(frame)?.code === Code.terminateRequest) {
      for (let item; (item = this.flows.shift());) this.ordered.add(item);
    }
    this.ordered.add({ frame });
  }

  /** Passes a dropped frame through the VJ decompressor, which needs it to read later frames. */
  skip(frame: Buffer): void {
    if (isVj(protocolOf(frame))) this.decompressor.decompress(frame);
  }

  /**
   * Removes the next frame and returns it in the form to write, with VJ compression applied again.
   */
  shift(): Buffer | undefined {
    const item = this.ordered.shift() ?? this.flows.shift();
    if (!item) return undefined;
    if (item.vj) return this.compressor.compress(item.frame, item.vj);
    // The caller clears its VJ slots when IPCP is negotiated again.
    if (protocolOf(item.frame) === Protocol.ipcp) this.compressor.reset();
    return item.frame;
  }

  /** Resets the VJ compressor, because the caller may have lost frames that were written. */
  resetCompressor(): void {
    this.compressor.reset();
  }

  takeEchoRequests(): Buffer[] {
    return this.ordered.takeEchoRequests();
  }
}
