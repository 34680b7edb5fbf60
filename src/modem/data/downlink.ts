import { Timer, type Clock } from '../../core/clock.js';
import { buildLcp, Code, parseLcp } from '../../ppp/lcp.js';
import type { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { EchoLog } from './echo-log.js';
import { LineModel } from './line-model.js';
import type { Pace } from './pace.js';
import { kindOf, SendQueue, type QueuedFrame } from './send-queue.js';
import { UpstreamLoad } from './upstream-load.js';

/** An echo follows this much data. It costs about 1% of the line. */
const MEASURE_EVERY_BYTES = 1000;
const ASK_AGAIN_MS = 900;
/** A caller that has let this many go unanswered, and never answered one, is seldom asked. */
const MAX_IGNORED = 16;
const ASK_SELDOM_MS = 60_000;
/** A silent caller whose reply is this late is on hold or retraining: more data would pile up. */
const STALL_AFTER_MS = 1000;
/** Longer than any retrain. A caller that has only stopped answering must get its data. */
const STALL_LIMIT_MS = 30_000;

/**
 * After a hold the queue is deeper for a while. TCP has just measured a round trip as long as the
 * hold, and would wait as long again if it now lost the end of a burst. The spare line time is this
 * share of what is left of that while.
 */
const SPARE = { lastsMs: 15_000, share: 0.2 };

export interface DownlinkOwner {
  /** What each end has negotiated. */
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** False when the port is full; `drain` must then follow. */
  write(bytes: Buffer): boolean;
  /** A frame of the LNS's has gone to the port. */
  sent(frame: Buffer): void;
  dropped(reason: 'queue-full' | 'held'): void;
}

const isRequest = (frame: Buffer): boolean => parseLcp(frame)?.code === Code.echoRequest;

/**
 * The way from the LNS to a modem. Frames are written at the line's pace, because the kernel would
 * take many seconds' worth, and there no frame can be dropped or overtaken.
 */
export class Downlink {
  /** The port is full. */
  blocked = false;
  /** When the caller last sent a byte, or the line came back. */
  heardAt: number;
  readonly echoes = new EchoLog();
  private readonly model: LineModel;
  private readonly queue: SendQueue;
  private readonly upstream: UpstreamLoad;
  private readonly turn: Timer;
  /** Reasons to write nothing at all. */
  private readonly pauses = new Set<string>();
  private held = false;
  private unmeasuredBytes = 0;
  private askedAt = -Infinity;
  private spareUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly pace: Pace,
    /** Whether to put echoes of our own between the frames. */
    private readonly measures: boolean,
    private readonly owner: DownlinkOwner,
  ) {
    this.heardAt = clock.now();
    this.model = new LineModel(pace.rate, pace.learns);
    this.upstream = new UpstreamLoad(pace.upstreamRate);
    this.turn = new Timer(clock, () => this.pump());
    this.queue = new SendQueue({
      bytesIn: (ms) => this.model.bytesIn(ms),
      limitMs: () => pace.queueMs + Math.max(0, this.spareUntil - clock.now()) * SPARE.share,
      dropped: () => owner.dropped(this.held ? 'held' : 'queue-full'),
    });
  }

  /** When the reply to the oldest open echo should have come. */
  get replyDueAt(): number | undefined {
    const { oldest } = this.echoes;
    const sendingMs = (1000 * (oldest?.bytesAhead ?? 0)) / this.pace.plainRate;
    return oldest && Math.max(oldest.mark.dueAt, this.heardAt + sendingMs);
  }

  send(frame: Buffer): void {
    const kind = kindOf(frame);
    const away = this.held || (kind === 'data' && this.stalled);
    if (!away && kind === 'data' && this.queue.refuses(frame.length)) {
      return this.owner.dropped('queue-full');
    }
    const item = { frame, kind, encoded: this.owner.caller.encode(frame) };
    if (away) this.queue.keep(item);
    else this.queue.add(item);
    if (kind === 'echo') this.turn.stop();
    this.pump();
  }

  /** Asks a silent caller whether it is there, unless it has just been asked. */
  ask(): void {
    if (!this.blocked && this.clock.now() - this.askedAt >= ASK_AGAIN_MS) this.writeEcho();
  }

  heard(bytes: number): void {
    const now = this.clock.now();
    if (this.stalled) {
      this.spareUntil = now + Math.min(now - this.heardAt, SPARE.lastsMs);
      this.turn.start(0);
    }
    this.upstream.heard(bytes, now - this.heardAt);
    this.heardAt = now;
  }

  /** Returns whether `frame` is the reply to an echo that the LNS does not wait for. */
  absorb(frame: Buffer): boolean {
    const question = this.echoes.match(frame);
    if (!question) return false;
    const upstreamMs = this.upstream.longestWaitSince(question.upstreamMs);
    this.model.replied(question.mark, this.clock.now(), upstreamMs);
    this.turn.stop();
    this.pump();
    return !question.request;
  }

  drain(): void {
    this.blocked = false;
    this.pump();
  }

  pause(reason: 'suspect-text' | 'handshake', paused: boolean): void {
    if (paused) this.pauses.add(reason);
    else this.pauses.delete(reason);
    this.pump();
  }

  hold(): void {
    this.held = true;
    this.turn.stop();
  }

  resume(): void {
    this.held = false;
    this.heardAt = this.clock.now();
    this.spareUntil = this.heardAt + SPARE.lastsMs;
    this.model.restart(this.heardAt);
    this.pump();
  }

  /** The LNS's Echo-Requests that the caller has not answered, written or not. */
  takeRequests(): Buffer[] {
    const waiting = this.queue.take(({ frame }) => isRequest(frame));
    return [...this.echoes.takeRequests(), ...waiting.map(({ frame }) => frame)];
  }

  /** Returns how many frames were thrown away, counting one that was partly written. */
  close(): number {
    this.turn.stop();
    return this.queue.take(() => true).length + Number(this.blocked);
  }

  /** Whether data waits for a silent caller that owes a reply. */
  private get stalled(): boolean {
    const { replyDueAt } = this;
    if (replyDueAt === undefined || !this.pace.learns || !this.echoes.answered) return false;
    const lateMs = this.clock.now() - replyDueAt;
    return lateMs >= STALL_AFTER_MS && lateMs < STALL_LIMIT_MS;
  }

  private pump(): void {
    if (this.held || this.pauses.size > 0) return;
    for (let item; (item = this.queue.next) && !this.blocked && !this.turn.running;) {
      const earlyMs = this.model.busyUntil - this.pace.leadMs - this.clock.now();
      if (earlyMs > 0) return this.turn.start(Math.ceil(earlyMs));
      if (item.kind === 'data' && this.stalled) {
        // Or the echo was lost, and then the reply to another ends the wait.
        this.ask();
        return this.turn.start(STALL_AFTER_MS);
      }
      this.queue.shift();
      this.transmit(item);
    }
  }

  private transmit({ frame, encoded, kind }: QueuedFrame): void {
    const measures = this.measures && kind === 'data';
    // The first round trip must be of an empty line, as all later ones are compared with it.
    if (measures && !this.echoes.answered && this.echoes.size === 0) this.writeEcho();
    this.write(encoded);
    this.owner.sent(frame);
    const packet = kind === 'echo' ? parseLcp(frame) : undefined;
    if (packet?.code === Code.echoRequest) this.noteQuestion(packet.id, frame);
    if (measures && this.unmeasuredBytes >= MEASURE_EVERY_BYTES) this.writeEcho();
  }

  /** An Echo-Request of our own, as if from the LNS. */
  private writeEcho(): void {
    const { caller, lns } = this.owner;
    const { echoes } = this;
    // RFC 1661 section 5.8: only while LCP is open.
    if (!caller.opened || !lns.opened || this.queue.hasNegotiation || this.pauses.size > 0) return;
    const ignored = !echoes.answered && echoes.size >= MAX_IGNORED;
    if (ignored && this.clock.now() - this.askedAt < ASK_SELDOM_MS) return;
    const id = echoes.nextId();
    this.write(caller.encode(buildLcp({ code: Code.echoRequest, id, data: lns.magic })));
    this.noteQuestion(id, undefined);
  }

  private write(bytes: Buffer): void {
    this.unmeasuredBytes += bytes.length;
    this.model.wrote(this.clock.now(), bytes.length);
    this.blocked = !this.owner.write(bytes);
  }

  private noteQuestion(id: number, request: Buffer | undefined): void {
    const [upstreamMs, bytesAhead] = [this.upstream.totalMs, this.unmeasuredBytes];
    this.askedAt = this.clock.now();
    this.unmeasuredBytes = 0;
    this.echoes.asked({ id, request, upstreamMs, bytesAhead, mark: this.model.mark(this.askedAt) });
  }
}
