import type { DropReason } from '../../core/context.js';
import type { VjInfo } from '../../ppp/vj/format.js';

/** A frame that waits to be written to the modem. */
export interface QueuedFrame {
  frame: Buffer;
  /** Set if the frame arrived with VJ header compression. `frame` is then the decompressed form. */
  vj?: VjInfo | undefined;
}

export interface QueueOwner {
  /** The short limit in bytes, which depends on the line's current rate. */
  shortLimitBytes(): number;
  /** What the line carries while an acknowledgement waits behind the caller's upload. */
  ackDelayBytes(): number;
  /** Whether the caller is on hold, or may be. */
  isAway(): boolean;
  onDropped(reason: DropReason): void;
}

/** The most that one call may have waiting: the initial windows of six TCP connections. */
export const MAX_QUEUE_BYTES = 96 * 1024;

/** How long the short limit applies after a drop. A sender overflows it again sooner than that. */
export const SHORT_FOR_MS = 30_000;

/**
 * The bytes that a frame counts toward a queue's limit. The 64 extra bytes also limit the number of
 * very small frames.
 */
export const costOf = (frame: Buffer): number => frame.length + 64;
