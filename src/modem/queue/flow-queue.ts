/**
 * Keeps a queue for each flow, and serves them by deficit round robin with new flows first. This is
 * the scheduler of FQ-CoDel (RFC 8290 section 4). CoDel itself is left out, because an old TCP
 * recovers from each early drop only by a timeout, and a long queue delays only its own flow.
 */
import { flowOf, segmentOf, type Segment } from '../../ppp/ip.js';
import { costOf, type DropListener, type QueuedFrame } from './queued-frame.js';

/**
 * The limit for all flows together. It holds the largest unscaled TCP window at an MTU of 576, or
 * the initial windows of six connections, each of ten full frames.
 */
const LIMIT_BYTES = 96 * 1024;
/**
 * The quantum is much less than a full frame, so that a flow of small frames gets its turn soon.
 */
const QUANTUM_BYTES = 300;
/**
 * Flows beyond this number share one queue, so that a port scan can neither fill memory nor starve
 * the other flows.
 */
const MAX_FLOWS = 1024;
const SHARED_FLOW_KEY = -1;

interface Flow {
  readonly key: number;
  readonly items: (QueuedFrame & { segment: Segment | undefined })[];
  cost: number;
  credits: number;
}

const isCopy = (a: Segment, b: Segment | undefined): boolean =>
  a.sequence === b?.sequence && a.ports === b.ports && a.data.equals(b.data);

export class FlowQueue {
  length = 0;
  private cost = 0;
  private readonly flows = new Map<number, Flow>();
  private readonly newFlows: Flow[] = [];
  private readonly oldFlows: Flow[] = [];

  constructor(private readonly onDropped: DropListener) {}

  add({ frame, vj }: QueuedFrame): void {
    const flow = this.flowFor(flowOf(frame));
    const segment = segmentOf(frame);
    // TCP retransmits a segment that has waited here for long. Drop the retransmission and keep the
    // original: the later timestamp would make the caller discard the segments queued behind it
    // (PAWS, RFC 7323 section 5).
    if (segment && flow.items.some((item) => isCopy(segment, item.segment))) {
      return this.onDropped('duplicate');
    }
    flow.items.push({ frame, vj, segment });
    this.count(flow, frame, 1);
    while (this.cost > LIMIT_BYTES) this.dropFromLongest();
  }

  shift(): QueuedFrame | undefined {
    for (;;) {
      const list = this.newFlows.length > 0 ? this.newFlows : this.oldFlows;
      const [flow] = list;
      if (!flow) return undefined;
      const item = flow.credits > 0 ? this.takeFrom(flow) : undefined;
      if (item) {
        flow.credits -= item.frame.length;
        return item;
      }
      list.shift();
      // An empty new flow also moves to the list of old flows. Otherwise it could count as new
      // again with each packet, and starve the old flows.
      if (flow.credits > 0 && list === this.oldFlows) this.flows.delete(flow.key);
      else this.oldFlows.push(flow);
      if (flow.credits <= 0) flow.credits += QUANTUM_BYTES;
    }
  }

  private flowFor(hash: number): Flow {
    const key = this.flows.size < MAX_FLOWS || this.flows.has(hash) ? hash : SHARED_FLOW_KEY;
    const known = this.flows.get(key);
    if (known) return known;
    const flow = { key, items: [], cost: 0, credits: QUANTUM_BYTES };
    this.flows.set(key, flow);
    this.newFlows.push(flow);
    return flow;
  }

  /**
   * Drops the oldest frame of the longest flow. The sender then detects the loss soonest, and
   * during a hold the newest data is kept.
   */
  private dropFromLongest(): void {
    let longest: Flow | undefined;
    for (const flow of this.flows.values()) if (flow.cost > (longest?.cost ?? 0)) longest = flow;
    if (longest) this.takeFrom(longest);
    this.onDropped('queue-full');
  }

  private takeFrom(flow: Flow): QueuedFrame | undefined {
    const item = flow.items.shift();
    if (item) this.count(flow, item.frame, -1);
    return item;
  }

  private count(flow: Flow, frame: Buffer, change: 1 | -1): void {
    flow.cost += change * costOf(frame);
    this.cost += change * costOf(frame);
    this.length += change;
  }
}
