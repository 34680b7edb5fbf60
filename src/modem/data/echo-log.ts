import { Code, parseLcp } from '../../ppp/lcp.js';
import type { Mark } from './line-model.js';

/** One for each identifier. */
const MAX_QUESTIONS = 256;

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

/**
 * The Echo-Requests that were written to a caller and not yet answered, the LNS's and our own.
 * Replies come in order, so the identifier tells whose a reply is, even from a caller that does not
 * copy the data.
 */
export class EchoLog {
  /** Whether the caller has ever answered. */
  answered = false;
  private readonly open: Question[] = [];
  private lastId = 127;

  get size(): number {
    return this.open.length;
  }

  get oldest(): Question | undefined {
    return this.open[0];
  }

  /** For a request of our own. */
  nextId(): number {
    do this.lastId = (this.lastId + 1) & 0xff;
    while (this.size < MAX_QUESTIONS && this.open.some(({ id }) => id === this.lastId));
    return this.lastId;
  }

  asked(question: Question): void {
    if (this.open.push(question) > MAX_QUESTIONS) this.open.splice(1, 1);
  }

  /** The question that `frame` answers, if any. Those before it were lost. */
  match(frame: Buffer): Question | undefined {
    const packet = parseLcp(frame);
    if (packet?.code !== Code.echoReply) return undefined;
    this.answered = true;
    return this.open.splice(0, this.open.findIndex(({ id }) => id === packet.id) + 1).at(-1);
  }

  /** The LNS's open requests, for someone else to answer. The caller's replies are then ours. */
  takeRequests(): Buffer[] {
    const requests = this.open.flatMap(({ request }) => request ?? []);
    for (const question of this.open) question.request = undefined;
    return requests;
  }
}
