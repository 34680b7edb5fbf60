import type { EchoAnswer } from '../../ppp/echo-answer.js';
import type { EchoPosition } from './rate-estimator.js';

/** The number of LCP identifiers, which is the most requests that can be told apart. */
const MAX_PENDING = 256;
/** A caller is reliable once it has answered `answers` of its last `ofLast` requests. */
const RELIABLE = { answers: 6, ofLast: 12 };

/** An Echo-Request that was written to the caller and has not been answered. */
export interface PendingEcho {
  id: number;
  /** The LNS's frame, while the LNS waits for the reply. Undefined for the bridge's own probes. */
  request: Buffer | undefined;
  position: EchoPosition;
  /** The bytes written since the previous request. */
  bytesAhead: number;
  /** `UploadMeter.totalMs` at the time of the request. */
  uploadMs: number;
}

/** The bridge's identifiers count up from 128, to stay away from an LNS's, which start near 0. */
export const FIRST_ECHO_ID = 128;

/**
 * Records the Echo-Requests written to a caller, from the LNS and from the bridge, and matches the
 * caller's answers to them. Answers are matched by identifier, because some callers do not copy the
 * data. If a caller does not copy the identifier either, an answer closes every pending request.
 */
export class EchoLog {
  /** Whether the caller has answered a request with Code-Reject or Protocol-Reject. */
  rejected = false;
  /** Whether the caller's answers carry the identifier of the request, as RFC 1661 requires. */
  copiesIds = true;
  private readonly pending: PendingEcho[] = [];
  /** The most recent requests that were answered, or were skipped by an answer to a later one. */
  private recent: { id: number; answers: number }[] = [];
  /** How many requests in `recent` were answered. */
  private answeredCount = 0;
  private lastId = FIRST_ECHO_ID - 1;

  constructor(private readonly reliableAfter = RELIABLE.answers) {}

  get hasAnswers(): boolean {
    return this.answeredCount > 0;
  }

  get isReliable(): boolean {
    return this.answeredCount >= this.reliableAfter && !this.rejected;
  }

  get oldest(): PendingEcho | undefined {
    return this.pending[0];
  }

  /** Returns an identifier for a probe, avoiding those of the LNS's pending requests. */
  nextId(): number {
    const isUsedByLns = ({ id, request }: PendingEcho) =>
      request !== undefined && id === this.lastId;
    do this.lastId = (this.lastId + 1) & 0xff;
    while (this.pending.length < MAX_PENDING && this.pending.some(isUsedByLns));
    return this.lastId;
  }

  add(echo: PendingEcho): void {
    if (this.pending.push(echo) > MAX_PENDING) this.pending.splice(1, 1);
  }

  /**
   * Removes and returns the requests that an answer closes. The last is the one that was answered,
   * and the caller skipped the others.
   */
  match({ id, rejects }: EchoAnswer): PendingEcho[] {
    this.rejected ||= rejects;
    const index = this.indexOf(id);
    const closed = this.pending.splice(0, index + 1);
    const entries = closed.map((echo, at) => ({
      id: echo.id,
      answers: +(at === index),
    }));
    this.recent = [...this.recent, ...entries].slice(-RELIABLE.ofLast);
    this.answeredCount = this.recent.filter(({ answers }) => answers > 0).length;
    return closed;
  }

  /**
   * Returns the LNS's pending requests, so that the LAC can answer them. A later answer from the
   * caller is then not forwarded, as if the request had been a probe.
   */
  takeEchoRequests(): Buffer[] {
    const requests = this.pending.flatMap(({ request }) => request ?? []);
    for (const echo of this.pending) echo.request = undefined;
    return requests;
  }

  /** Discards the record of answers, so that the caller must show again that it answers. */
  resetHistory(): void {
    this.recent = [];
    this.answeredCount = 0;
  }

  /**
   * Returns the index of the pending request that `id` answers, or -1 if the answer is out of
   * order, repeated or unsolicited.
   */
  private indexOf(id: number | undefined): number {
    const { pending } = this;
    this.copiesIds ||= pending[0]?.id === id;
    if (this.copiesIds) {
      const index = pending.findIndex((echo) => echo.id === id);
      if (index >= 0) return index;
      const earlier = this.recent.findLast((entry) => entry.id === id && entry.answers < 2);
      if (earlier) earlier.answers++;
      if (earlier || pending.length === 0) return -1;
      this.copiesIds = false;
    }
    return pending.length - 1;
  }
}
