import type { EchoAnswer } from '../../ppp/echo-answer.js';
import type { Mark } from './line-model.js';

/** The number of LCP identifiers, which is the most requests that can be told apart. */
const MAX_QUESTIONS = 256;
/** A caller is reliable once it has answered `answers` of its last `ofLast` requests. */
const STEADY = { answers: 6, ofLast: 12 };

/** An Echo-Request that was written to the caller and has not been answered. */
export interface Question {
  id: number;
  /** The LNS's frame, while the LNS waits for the reply. Undefined for the bridge's own probes. */
  request: Buffer | undefined;
  mark: Mark;
  /** The bytes written since the previous request. */
  bytesAhead: number;
  /** `UploadMeter.totalMs` at the time of the request. */
  upstreamMs: number;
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
  refused = false;
  /** Whether the caller's answers carry the identifier of the request, as RFC 1661 requires. */
  copiesIds = true;
  private readonly open: Question[] = [];
  /** The most recent requests that were answered, or were skipped by an answer to a later one. */
  private closed: { id: number; answers: number }[] = [];
  /** How many requests in `recent` were answered. */
  private score = 0;
  private lastId = FIRST_ECHO_ID - 1;

  constructor(private readonly steadyAfter = STEADY.answers) {}

  get answered(): boolean {
    return this.score > 0 && !this.refused;
  }

  get steady(): boolean {
    return this.score >= this.steadyAfter && !this.refused;
  }

  get oldest(): Question | undefined {
    return this.open[0];
  }

  /** Returns an identifier for a probe, avoiding those of the LNS's pending requests. */
  nextId(): number {
    const isTheLnss = ({ id, request }: Question) => request !== undefined && id === this.lastId;
    do this.lastId = (this.lastId + 1) & 0xff;
    while (this.open.length < MAX_QUESTIONS && this.open.some(isTheLnss));
    return this.lastId;
  }

  asked(question: Question): void {
    if (this.open.push(question) > MAX_QUESTIONS) this.open.splice(1, 1);
  }

  /**
   * Removes and returns the requests that an answer closes. The last is the one that was answered,
   * and the caller skipped the others.
   */
  match({ id, rejects }: EchoAnswer): Question[] {
    this.refused ||= rejects;
    const index = this.indexOf(id);
    const questions = this.open.splice(0, index + 1);
    const entries = questions.map((question, at) => ({
      id: question.id,
      answers: +(at === index),
    }));
    this.closed = [...this.closed, ...entries].slice(-STEADY.ofLast);
    this.score = this.closed.filter(({ answers }) => answers > 0).length;
    return questions;
  }

  /**
   * Returns the LNS's pending requests, so that the LAC can answer them. A later answer from the
   * caller is then not forwarded, as if the request had been a probe.
   */
  takeRequests(): Buffer[] {
    const requests = this.open.flatMap(({ request }) => request ?? []);
    for (const question of this.open) question.request = undefined;
    return requests;
  }

  /** Discards the record of answers, so that the caller must show again that it answers. */
  forget(): void {
    this.closed = [];
    this.score = 0;
  }

  /**
   * Returns the index of the pending request that `id` answers, or -1 if the answer is out of
   * order, repeated or unsolicited.
   */
  private indexOf(id: number | undefined): number {
    const { open } = this;
    this.copiesIds ||= open[0]?.id === id;
    if (this.copiesIds) {
      const index = open.findIndex((question) => question.id === id);
      if (index >= 0) return index;
      const earlier = this.closed.findLast((entry) => entry.id === id && entry.answers < 2);
      if (earlier) earlier.answers++;
      if (earlier || open.length === 0) return -1;
      this.copiesIds = false;
    }
    return open.length - 1;
  }
}
