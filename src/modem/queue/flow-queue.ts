/**
 * A queue for each flow, served in turn with new flows first: the scheduler of RFC 8290 section 4.
 * Its CoDel is left out. An old TCP pays for each early drop with a timeout, and a long queue here
 * delays only the flow that made it.
 */
import { flowOf, segmentOf, type Segment } from '../../ppp/ip.js';
import { costOf, type Dropped, type Queued } from './queued.js';

/** The largest window without scaling at an MTU of 576, or six first bursts of ten full frames. */
const LIMIT_BYTES = 96 * 1024;
/** Well under a frame, so that a flow of small ones is not kept waiting for whole rounds. */
const QUANTUM_BYTES = 300;
/** Further flows share one queue, so that a scan can neither fill memory nor starve the rest. */
const MAX_FLOWS = 1024;
const SHARED = -1;

interface Flow {
  readonly key: number;
  readonly items: (Queued & { segment: Segment | undefined })[];
  cost: number;
  credits: number;
}

const isCopy = (a: Segment, b: Segment | undefined): boolean =>
  a.sequence === b?.sequence && a.ports === b.ports && a.data.equals(b.data);

export class FlowQueue {
  length = 0;
  private cost = 0;
  private readonly flows = new Map<number, Flow>();
  private readonly fresh: Flow[] = [];
  private readonly old: Flow[] = [];

  constructor(private readonly dropped: Dropped) {}

  add({ frame, vj }: Queued): void {
    const flow = this.flowFor(flowOf(frame));
    const segment = segmentOf(frame);
    // TCP takes a long wait for a loss. The first copy stays: a later timestamp in its place would
    // make the caller discard the segments behind it (RFC 7323 section 5).
    if (segment && flow.items.some((item) => isCopy(segment, item.segment))) {
      return this.dropped('duplicate');
    }
    flow.items.push({ frame, vj, segment });
    this.count(flow, frame, 1);
    while (this.cost > LIMIT_BYTES) this.dropFromLongest();
  }

  shift(): Queued | undefined {
    for (;;) {
      const list = this.fresh.length > 0 ? this.fresh : this.old;
      const [flow] = list;
      if (!flow) return undefined;
      const item = flow.credits > 0 ? this.takeFrom(flow) : undefined;
      if (item) {
        flow.credits -= item.frame.length;
        return item;
      }
      list.shift();
      // A new flow that is empty goes round once too, or it could be new again at each packet.
      if (flow.credits > 0 && list === this.old) this.flows.delete(flow.key);
      else this.old.push(flow);
      if (flow.credits <= 0) flow.credits += QUANTUM_BYTES;
    }
  }

  private flowFor(hash: number): Flow {
    const key = this.flows.size < MAX_FLOWS || this.flows.has(hash) ? hash : SHARED;
    const known = this.flows.get(key);
    if (known) return known;
    const flow = { key, items: [], cost: 0, credits: QUANTUM_BYTES };
    this.flows.set(key, flow);
    this.fresh.push(flow);
    return flow;
  }

  /** From its head, so that its sender hears of it soonest, and a hold keeps the newest. */
  private dropFromLongest(): void {
    let longest: Flow | undefined;
    for (const flow of this.flows.values()) if (flow.cost > (longest?.cost ?? 0)) longest = flow;
    if (longest) this.takeFrom(longest);
    this.dropped('queue-full');
  }

  private takeFrom(flow: Flow): Queued | undefined {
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
