/**
 * Tracks the LCP echoes of one call, and sends the bridge's own Echo-Requests (probes). The answers
 * give the rate estimator its samples, and show the hold detector whether the caller is present.
 *
 * The answers are only evidence: real callers answer late, with jitter, with wrong fields or never.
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

/** A probe follows each this many bytes of data. It is then a small share of the line's traffic. */
const MEASURE_EVERY_BYTES = 1000;
/** How often a line that seems slow gets a probe before a frame, as well as after it. */
const PAIR_EVERY_MS = 2000;
/** The shortest time between probes while an earlier request is pending. */
const ASK_AGAIN_MS = 900;
/**
 * After this many unanswered probes, a caller that is not reliable gets one probe in each
 * `SLOW_PROBE_INTERVAL_MS`.
 */
const MAX_IGNORED = 16;
const ASK_SELDOM_MS = 60_000;
/** A caller that still sends data when a reply is this overdue has stopped answering echoes. */
const IGNORED_AFTER_MS = 15_000;

/** Set when a transcript is replayed. The bridge then sends no probes beyond the recorded ones. */
export interface Replayed {
  /** How many answers made a caller reliable in the release that recorded the transcript. */
  steadyAfter: number | undefined;
}

export interface EchoesOwner {
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** Whether a probe can be written now. */
  mayAsk(): boolean;
  portIsFull(): boolean;
  write(frame: Buffer): void;
}

export class Echoes {
  /**
   * When the last byte arrived from the caller, or when the caller last returned from an absence.
   */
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

  /** Whether the caller was answering at least some echoes when it last sent anything. */
  get answers(): boolean {
    const { answered, oldest } = this.log;
    return answered && this.heardAt - (oldest?.mark.dueAt ?? Infinity) < IGNORED_AFTER_MS;
  }

  /**
   * Whether the caller answers so regularly that its silence means that the line is interrupted.
   */
  get steady(): boolean {
    return this.log.steady && this.answers;
  }

  /**
   * How long the oldest pending request is overdue, or undefined if none is pending. The time
   * counts from when the reply was expected, or from the caller's last byte plus the time that the
   * data ahead of the request needs, whichever is later. It is negative until then.
   */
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

  /**
   * Called for each frame written to the port. Only a request `fromLns` has its reply forwarded.
   */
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
   * Sends a probe before a data frame in two cases. The first probe must cross an empty line,
   * because it gives the base round-trip time. Later, if the line seems slow, a probe on each side
   * of a frame distinguishes a slow line from a caller that is slow to answer.
   */
  beforeData(): void {
    const now = this.clock.now();
    const pairs = this.model.seemsSlow && this.log.copiesIds && now >= this.pairAt;
    if (pairs) this.pairAt = now + PAIR_EVERY_MS;
    if (pairs || this.askedAt === -Infinity) this.writeRequest();
  }

  afterData(): void {
    if (this.unmeasuredBytes < MEASURE_EVERY_BYTES) return;
    // If the caller does not copy identifiers, a reply can be timed only when one request is
    // pending.
    const { copiesIds, oldest } = this.log;
    if (copiesIds || !oldest) this.writeRequest();
    else if (this.clock.now() > oldest.mark.dueAt + ASK_AGAIN_MS) this.ask();
  }

  /**
   * Sends a probe, unless the previous request is recent or may still be waiting in a full port.
   */
  ask(): void {
    if (this.owner.portIsFull() && this.log.oldest) return;
    if (!this.log.oldest || this.clock.now() - this.askedAt >= ASK_AGAIN_MS) this.writeRequest();
  }

  /**
   * Returns undefined if `frame` is not the answer to an echo. Otherwise returns the frames to send
   * to the LNS in its place: one reply for each of the LNS's requests that the answer closes.
   */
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
      // The caller is present, but skipped the LNS's request or gave a wrong identifier. Reply for
      // it, because the bridge's probe may have taken the answer that the LNS would have had.
      return standIn(each.request, caller.magic, lns.mru)?.reply ?? [];
    });
  }

  takeRequests(): Buffer[] {
    return this.log.takeRequests();
  }

  forget(): void {
    this.log.forget();
  }

  /** Writes a probe. It has the LNS's magic number, so that the caller takes it for the LNS's. */
  private writeRequest(): void {
    const { owner, log } = this;
    // RFC 1661 section 5.8 allows Echo-Requests only in LCP's Opened state.
    if (!owner.caller.opened || !owner.lns.opened || log.refused || this.replayed) return;
    if (this.ignored >= MAX_IGNORED && this.clock.now() - this.askedAt < ASK_SELDOM_MS) return;
    if (!owner.mayAsk()) return;
    if (!this.steady) this.ignored++;
    owner.write(buildLcp({ code: Code.echoRequest, id: log.nextId(), data: owner.lns.magic }));
  }
}
