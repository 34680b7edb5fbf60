import type { EchoAnswer } from '../../ppp/echo-answer.js';
import type { Mark } from './line-model.js';

/** One for each identifier. */
const MAX_QUESTIONS = 256;
/** A caller's silence means something once it has answered this many of its last few. */
const STEADY = { answers: 6, ofLast: 12 };

export interface Question {
  id: number;
  /** The LNS's request, while the LNS still waits for the reply. Ours have none. */
  request: Buffer | undefined;
  mark: Mark;
  /** How much was written since the question before. */
  bytesAhead: number;
  /** How much the caller had sent by then, in line time. */
  upstreamMs: number;
}

/** Our identifiers count up from the middle, away from where an LNS starts. */
export const FIRST_ECHO_ID = 128;

/**
 * The Echo-Requests that were written to a caller, the LNS's and our own, and how it answers them.
 * The identifier tells whose an answer is, even from a caller that does not copy the data. With one
 * that does not copy the identifier either, an answer closes every question.
 */
export class EchoLog {
  /** Whether the caller has rejected an echo. */
  refused = false;
  copiesIds = true;
  private readonly open: Question[] = [];
  /** The last that were answered, or passed over by the answer to a later one. */
  private closed: { id: number; answers: number }[] = [];
  /** How many of those were answered. */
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

  /** For a request of our own. */
  nextId(): number {
    const isTheLnss = ({ id, request }: Question) => request !== undefined && id === this.lastId;
    do this.lastId = (this.lastId + 1) & 0xff;
    while (this.open.length < MAX_QUESTIONS && this.open.some(isTheLnss));
    return this.lastId;
  }

  asked(question: Question): void {
    if (this.open.push(question) > MAX_QUESTIONS) this.open.splice(1, 1);
  }

  /** Returns the questions that an answer closes. It is to the last, and has passed the others. */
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

  /** The LNS's open requests, for someone else to answer. The caller's replies are then ours. */
  takeRequests(): Buffer[] {
    const requests = this.open.flatMap(({ request }) => request ?? []);
    for (const question of this.open) question.request = undefined;
    return requests;
  }

  /** The caller's past answers have proved a poor guide. */
  forget(): void {
    this.closed = [];
    this.score = 0;
  }

  /** -1 for an answer that was overtaken, repeated or never asked for. */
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
