import type { DropReason } from '../../core/context.js';
import type { VjInfo } from '../../ppp/vj/format.js';

/** A frame that waits to be written to the modem. */
export interface QueuedFrame {
  frame: Buffer;
  /** Set if the frame arrived with VJ header compression. `frame` is then the decompressed form. */
  vj?: VjInfo | undefined;
}

export type DropListener = (reason: DropReason) => void;

/**
 * The bytes that a frame counts toward a queue's limit. The 64 extra bytes also limit the number of
 * very small frames.
 */
export const costOf = (frame: Buffer): number => frame.length + 64;
