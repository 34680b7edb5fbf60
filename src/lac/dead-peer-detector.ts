import type { EchoMonitor } from '../modem/queue/echo-monitor.js';

/** The least number of unanswered requests: two minutes, at the echo interval of `serve`'s pppd. */
const MIN_UNANSWERED_REQUESTS = 12;
/** A caller that answers irregularly gets this multiple of the longest silence it has ended. */
const SILENCE_MARGIN = 4;

/**
 * Detects a caller whose PPP has died while its carrier stays up, by counting the LNS's
 * Echo-Requests since the caller's last frame. It replaces pppd's `lcp-echo-failure`, which would
 * also hang up on a live caller that never answers echoes.
 *
 * `EchoMonitor` decides whether a caller answers echoes. This class only counts.
 */
export class DeadPeerDetector {
  /** Whether the caller was answering echoes at its last frame. If not, silence proves nothing. */
  expectsReplies = false;
  private requestsSinceFrame = 0;
  private limit = MIN_UNANSWERED_REQUESTS;

  constructor(private readonly echoes: Pick<EchoMonitor, 'isAnswering'>) {}

  get isDead(): boolean {
    return this.expectsReplies && this.requestsSinceFrame > this.limit;
  }

  onFrameFromCaller(): void {
    if (this.expectsReplies) {
      this.limit = Math.max(this.limit, SILENCE_MARGIN * this.requestsSinceFrame);
    }
    this.requestsSinceFrame = 0;
    this.expectsReplies = this.echoes.isAnswering;
  }

  onEchoRequest(): void {
    this.requestsSinceFrame++;
  }
}
