/**
 * LCP echoes on the way to a caller, and what their answers show: how fast the line is, and whether
 * anyone is there. They are evidence and no more. Callers answer late, unevenly, wrongly or never.
 */
import type { Clock } from '../../core/clock.js';
import { readEchoAnswer } from '../../ppp/echo-answer.js';
import { buildLcp, Code, parseLcp } from '../../ppp/lcp.js';
import type { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { standIn } from '../../ppp/stand-in.js';
import { EchoLog } from './echo-log.js';
import type { LineModel } from './line-model.js';
import type { Pace } from './pace.js';
import { UpstreamLoad } from './upstream-load.js';

/** An echo follows this much data. It costs about 1% of the line. */
const MEASURE_EVERY_BYTES = 1000;
/** How often a line that seems slow gets an echo ahead of a frame too. */
const PAIR_EVERY_MS = 2000;
const ASK_AGAIN_MS = 900;
/** A caller that is not steady, and has let this many go unanswered, is seldom asked. */
const MAX_IGNORED = 16;
const ASK_SELDOM_MS = 60_000;
/** A caller that still talks when an answer is this late has stopped answering. */
const IGNORED_AFTER_MS = 15_000;

/** Set when a transcript is replayed. Its echoes are those that were recorded, and no others. */
export interface Replayed {
  /** How many answers made a caller steady when it was recorded. */
  steadyAfter: number | undefined;
}

export interface EchoesOwner {
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** Whether a request can be written now. */
  mayAsk(): boolean;
  portIsFull(): boolean;
  write(frame: Buffer): void;
}

export class Echoes {
  /** When the caller last sent a byte, or the line came back. */
  heardAt: number;
  private readonly log: EchoLog;
  private readonly upstream: UpstreamLoad;
  private unmeasuredBytes = 0;
  private askedAt = -Infinity;
  private pairAt = -Infinity;
  private ignored = 0;

  constructor(
    private readonly clock: Clock,
    private readonly model: LineModel,
    private readonly pace: Pace,
    private readonly replayed: Replayed | undefined,
    private readonly owner: EchoesOwner,
  ) {
    this.heardAt = clock.now();
    this.log = new EchoLog(replayed?.steadyAfter);
    this.upstream = new UpstreamLoad(pace.upstreamRate);
  }

  /** Whether the caller was answering, at least now and then, when it was last heard. */
  get answers(): boolean {
    const { answered, oldest } = this.log;
    return answered && this.heardAt - (oldest?.mark.dueAt ?? Infinity) < IGNORED_AFTER_MS;
  }

  /** Whether it answers so well that its silence means that it cannot. */
  get steady(): boolean {
    return this.log.steady && this.answers;
  }

  /** How long a silent caller has owed an answer. Undefined when no question is open. */
  get lateMs(): number | undefined {
    const { oldest } = this.log;
    if (!oldest) return undefined;
    const rate = Math.min(this.pace.plainRate / 1000, this.model.bytesIn(1));
    return this.clock.now() - Math.max(oldest.mark.dueAt, this.heardAt + oldest.bytesAhead / rate);
  }

  heard(bytes: number): void {
    const now = this.clock.now();
    this.upstream.heard(bytes, now - this.heardAt);
    this.heardAt = now;
  }

  /** Each frame that goes to the port. The reply to a request is the LNS's only if `fromLns`. */
  wrote(frame: Buffer, bytes: number, fromLns: boolean): void {
    this.unmeasuredBytes += bytes;
    const packet = parseLcp(frame);
    if (packet?.code !== Code.echoRequest) return;
    this.askedAt = this.clock.now();
    this.log.asked({
      id: packet.id,
      request: fromLns ? frame : undefined,
      mark: this.model.mark(this.askedAt),
      bytesAhead: this.unmeasuredBytes,
      upstreamMs: this.upstream.totalMs,
    });
    this.unmeasuredBytes = 0;
  }

  /**
   * The first round trip must be of an empty line, as all later ones are compared with it. Later,
   * an echo on each side of a frame tells a slow line from a slow caller.
   */
  beforeData(): void {
    const now = this.clock.now();
    const pairs = this.model.seemsSlow && this.log.copiesIds && now >= this.pairAt;
    if (pairs) this.pairAt = now + PAIR_EVERY_MS;
    if (pairs || this.askedAt === -Infinity) this.writeRequest();
  }

  afterData(): void {
    if (this.unmeasuredBytes < MEASURE_EVERY_BYTES) return;
    // Without identifiers, only the answer to a lone question can be timed.
    const { copiesIds, oldest } = this.log;
    if (copiesIds || !oldest) this.writeRequest();
    else if (this.clock.now() > oldest.mark.dueAt + ASK_AGAIN_MS) this.ask();
  }

  /** Asks whether the caller is there, unless the last question is new or still in the port. */
  ask(): void {
    if (this.owner.portIsFull() && this.log.oldest) return;
    if (!this.log.oldest || this.clock.now() - this.askedAt >= ASK_AGAIN_MS) this.writeRequest();
  }

  /** Undefined when `frame` is no answer to an echo. Otherwise, what the LNS is to get for it. */
  absorb(frame: Buffer): Buffer[] | undefined {
    const answer = readEchoAnswer(frame);
    if (!answer) return undefined;
    this.ignored = 0;
    const closed = this.log.match(answer);
    const question = closed.at(-1);
    if (question && (this.log.copiesIds || closed.length === 1)) {
      const upstreamMs = this.upstream.longestWaitSince(question.upstreamMs);
      this.model.replied(question.mark, this.clock.now(), upstreamMs);
    }
    const { caller, lns } = this.owner;
    return closed.flatMap((each) => {
      if (!each.request) return [];
      if (each === question && each.id === (answer.id ?? each.id)) return frame;
      // The caller is there, and may have spent on our question the answer that the LNS was due.
      return standIn(each.request, caller.magic, lns.mru)?.reply ?? [];
    });
  }

  takeRequests(): Buffer[] {
    return this.log.takeRequests();
  }

  forget(): void {
    this.log.forget();
  }

  /** As if from the LNS. */
  private writeRequest(): void {
    const { owner, log } = this;
    // RFC 1661 section 5.8: only while LCP is open.
    if (!owner.caller.opened || !owner.lns.opened || log.refused || this.replayed) return;
    if (this.ignored >= MAX_IGNORED && this.clock.now() - this.askedAt < ASK_SELDOM_MS) return;
    if (!owner.mayAsk()) return;
    if (!this.steady) this.ignored++;
    owner.write(buildLcp({ code: Code.echoRequest, id: log.nextId(), data: owner.lns.magic }));
  }
}
