import type { DropReason } from '../../core/context.js';
import type { VjForm } from '../../ppp/vj/format.js';

/** A frame that waits for the modem. */
export interface Queued {
  frame: Buffer;
  /** Set when it came with VJ, which has been undone. */
  vj?: VjForm | undefined;
}

export type Dropped = (reason: DropReason) => void;

/** Each frame counts for more than its length, so that a storm of tiny ones is bounded too. */
export const costOf = (frame: Buffer): number => frame.length + 64;
