import { readEchoAnswer } from '../ppp/echo-answer.js';

/** Two minutes, at the rate at which `serve` has pppd ask. */
const LEAST_UNANSWERED = 12;
/** A caller that answers unevenly gets this many times the longest gap that it has come back from. */
const PATIENCE = 4;
/** A caller that still talks after it has ignored this many does not answer echoes. */
const MOST_IGNORED = 3;

/**
 * Finds a caller that has died with its carrier up, by the LNS's echoes. Unlike pppd's own count,
 * it spares one that answers none, whose silence means nothing.
 */
export class DeadPeerDetector {
  /** Whether the caller was answering when it was last heard. */
  answers = false;
  /** The Echo-Requests since its last answer, and since its last frame of any kind. */
  private ignored = 0;
  private silent = 0;
  private limit = LEAST_UNANSWERED;

  heard(frame: Buffer): void {
    if (this.answers) this.limit = Math.max(this.limit, PATIENCE * this.silent);
    this.silent = 0;
    if (readEchoAnswer(frame)) {
      this.answers = true;
      this.ignored = 0;
    } else if (this.ignored >= MOST_IGNORED) {
      this.answers = false;
    }
  }

  /** One more is on its way to the caller. False when the caller is dead. */
  asked(): boolean {
    this.ignored++;
    return ++this.silent <= this.limit || !this.answers;
  }
}
