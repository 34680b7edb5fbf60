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
import { proxyReplyTo } from '../../ppp/proxy-reply.js';
import { EchoLog } from './echo-log.js';
import type { RateEstimator } from './rate-estimator.js';
import type { Pace } from './pace.js';
import { UploadMeter } from './upload-meter.js';

/** A probe follows each this many bytes of data. It is then about 1% of the line's traffic. */
const PROBE_EVERY_BYTES = 1000;
/**
 * A probe does not compress, so it costs more while the modem compresses the data. Probes are twice
 * as far apart when the line is faster than its CONNECT rate by this factor.
 */
const COMPRESSING_RATIO = 1.3;
/** How often a line that seems slow gets a probe before a frame, as well as after it. */
const PROBE_PAIR_INTERVAL_MS = 2000;
/** The shortest time between probes while an earlier request is pending. */
const MIN_PROBE_INTERVAL_MS = 900;
/**
 * After this many unanswered probes, a caller that is not reliable gets one probe in each
 * `SLOW_PROBE_INTERVAL_MS`.
 */
const MAX_UNANSWERED_PROBES = 16;
const SLOW_PROBE_INTERVAL_MS = 60_000;
/** A caller that still sends data when a reply is this overdue has stopped answering echoes. */
const NOT_ANSWERING_AFTER_MS = 15_000;

/** Set when a transcript is replayed. The bridge then sends no probes beyond the recorded ones. */
export interface ReplaySettings {
  /** How many answers made a caller reliable in the release that recorded the transcript. */
  reliableAfter: number | undefined;
}

export interface EchoMonitorOwner {
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** Whether a probe can be written now. */
  canProbe(): boolean;
  portIsFull(): boolean;
  write(frame: Buffer): void;
}

export class EchoMonitor {
  /**
   * When the last byte arrived from the caller, or when the caller last returned from an absence.
   */
  lastReceivedAt: number;
  /** How long the latest reply waited behind the caller's upload. TCP's acknowledgements wait as long. */
  uploadDelayMs = 0;
  private readonly log: EchoLog;
  private readonly upload: UploadMeter;
  private bytesSinceRequest = 0;
  private lastRequestAt = -Infinity;
  private nextPairAt = -Infinity;
  private unansweredProbes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly estimator: RateEstimator,
    private readonly pace: Pace,
    private readonly replayed: ReplaySettings | undefined,
    private readonly owner: EchoMonitorOwner,
  ) {
    this.lastReceivedAt = clock.now();
    this.log = new EchoLog(replayed?.reliableAfter);
    this.upload = new UploadMeter(pace.minUploadRate);
  }

  /** Whether the caller rejects Echo-Requests, so that it may not be probed. */
  get rejectsEchoes(): boolean {
    return this.log.rejected;
  }

  /**
   * Whether the caller was answering at least some echoes when it last sent anything. A rejection
   * counts as an answer. Both hold detection and dead peer detection rely on this.
   */
  get isAnswering(): boolean {
    const { hasAnswers, oldest } = this.log;
    return (
      hasAnswers &&
      this.lastReceivedAt - (oldest?.position.dueAt ?? Infinity) < NOT_ANSWERING_AFTER_MS
    );
  }

  /**
   * Whether the caller answers so regularly that its silence means that the line is interrupted.
   */
  get isReliable(): boolean {
    return this.log.isReliable && this.isAnswering;
  }

  /**
   * How long the oldest pending request is overdue, or undefined if none is pending. The time
   * counts from when the reply was expected, or from the caller's last byte plus the time that the
   * data ahead of the request needs, whichever is later. It is negative until then.
   */
  get overdueMs(): number | undefined {
    const { oldest } = this.log;
    if (!oldest) return undefined;
    const rate = Math.min(this.pace.asyncRate / 1000, this.estimator.bytesIn(1));
    return (
      this.clock.now() -
      Math.max(oldest.position.dueAt, this.lastReceivedAt + oldest.bytesAhead / rate)
    );
  }

  onBytesReceived(bytes: number): void {
    const now = this.clock.now();
    this.upload.onBytesReceived(bytes, now - this.lastReceivedAt);
    this.lastReceivedAt = now;
  }

  /**
   * Called for each frame written to the port. Only a request `fromLns` has its reply forwarded.
   */
  onWrite(frame: Buffer, bytes: number, fromLns: boolean): void {
    this.bytesSinceRequest += bytes;
    const packet = parseLcp(frame);
    if (packet?.code !== Code.echoRequest) return;
    this.lastRequestAt = this.clock.now();
    this.log.add({
      id: packet.id,
      request: fromLns ? frame : undefined,
      position: this.estimator.onEchoRequest(this.lastRequestAt),
      bytesAhead: this.bytesSinceRequest,
      uploadMs: this.upload.totalMs,
    });
    this.bytesSinceRequest = 0;
  }

  /**
   * Sends a probe before a data frame in two cases. The first probe must cross an empty line,
   * because it gives the base round-trip time. Later, if the line seems slow, a probe on each side
   * of a frame distinguishes a slow line from a caller that is slow to answer.
   */
  beforeData(): void {
    const now = this.clock.now();
    const sendsPair = this.estimator.seemsSlow && this.log.copiesIds && now >= this.nextPairAt;
    if (sendsPair) this.nextPairAt = now + PROBE_PAIR_INTERVAL_MS;
    if (sendsPair || this.lastRequestAt === -Infinity) this.writeProbe();
  }

  afterData(): void {
    const isCompressing = this.estimator.bytesPerSecond > COMPRESSING_RATIO * this.pace.rate;
    if (this.bytesSinceRequest < (isCompressing ? 2 : 1) * PROBE_EVERY_BYTES) return;
    // If the caller does not copy identifiers, a reply can be timed only when one request is
    // pending.
    const { copiesIds, oldest } = this.log;
    if (copiesIds || !oldest) this.writeProbe();
    else if (this.clock.now() > oldest.position.dueAt + MIN_PROBE_INTERVAL_MS) this.probe();
  }

  /**
   * Sends a probe, unless the previous request is recent or may still be waiting in a full port.
   */
  probe(): void {
    if (this.owner.portIsFull() && this.log.oldest) return;
    if (!this.log.oldest || this.clock.now() - this.lastRequestAt >= MIN_PROBE_INTERVAL_MS) {
      this.writeProbe();
    }
  }

  /**
   * Returns undefined if `frame` is not the answer to an echo. Otherwise returns the frames to send
   * to the LNS in its place: one reply for each of the LNS's requests that the answer closes.
   */
  matchAnswer(frame: Buffer): Buffer[] | undefined {
    const answer = readEchoAnswer(frame);
    if (!answer) return undefined;
    this.unansweredProbes = 0;
    const closed = this.log.match(answer);
    const answered = closed.at(-1);
    if (answered && (this.log.copiesIds || closed.length === 1)) {
      const uploadWaitMs = this.upload.longestWaitSince(answered.uploadMs);
      const lateMs = Math.max(0, this.clock.now() - answered.position.dueAt);
      this.uploadDelayMs = Math.min(lateMs, uploadWaitMs);
      this.estimator.onEchoReply(answered.position, this.clock.now(), uploadWaitMs);
    }
    const { caller, lns } = this.owner;
    return closed.flatMap((each) => {
      if (!each.request) return [];
      if (each === answered && each.id === (answer.id ?? each.id)) return frame;
      // The caller is present, but skipped the LNS's request or gave a wrong identifier. Reply for
      // it, because the bridge's probe may have taken the answer that the LNS would have had.
      return proxyReplyTo(each.request, caller.magic, lns.mru)?.reply ?? [];
    });
  }

  takeEchoRequests(): Buffer[] {
    return this.log.takeEchoRequests();
  }

  resetHistory(): void {
    this.log.resetHistory();
  }

  /** Writes a probe. It has the LNS's magic number, so that the caller takes it for the LNS's. */
  private writeProbe(): void {
    const { owner, log } = this;
    // RFC 1661 section 5.8 allows Echo-Requests only in LCP's Opened state.
    if (!owner.caller.opened || !owner.lns.opened || log.rejected || this.replayed) return;
    if (
      this.unansweredProbes >= MAX_UNANSWERED_PROBES &&
      this.clock.now() - this.lastRequestAt < SLOW_PROBE_INTERVAL_MS
    ) {
      return;
    }
    if (!owner.canProbe()) return;
    if (!this.isReliable) this.unansweredProbes++;
    owner.write(buildLcp({ code: Code.echoRequest, id: log.nextId(), data: owner.lns.magic }));
  }
}
