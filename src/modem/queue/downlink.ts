import { Timer, type Clock } from '../../core/clock.js';
import type { DropReason } from '../../core/context.js';
import { isData } from '../../ppp/lcp.js';
import type { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { Echoes, type Replayed } from './echoes.js';
import { LineModel } from './line-model.js';
import type { Pace } from './pace.js';
import { SendQueue, type QueueMode } from './send-queue.js';

/** A silent caller whose reply is this late is on hold or retraining: more data would pile up. */
const STALL_AFTER_MS = 1000;
/** Longer than any retrain. Where no hold is looked for, the caller has only stopped answering. */
const STALL_LIMIT_MS = 30_000;
/** Line time that a silent caller is sent all the same, which makes one that is there speak. */
const UNHEARD_MS = 2000;

export interface DownlinkOptions {
  pace: Pace;
  queue: QueueMode;
  /** Whether holds are found by asking the caller. */
  findsHolds: boolean;
  replayed: Replayed | undefined;
}

export interface DownlinkOwner {
  /** What each end has negotiated. */
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** False when the port is full; `drain` must then follow. */
  write(bytes: Buffer): boolean;
  /** A frame of the LNS's has gone to the port. */
  sent(frame: Buffer): void;
  dropped(reason: DropReason): void;
}

/**
 * The way from the LNS to a modem. Frames are written at the line's pace, because the kernel would
 * take many seconds' worth, and there no frame can be dropped or overtaken.
 */
export class Downlink {
  /** The port is full. */
  blocked = false;
  readonly echoes: Echoes;
  private readonly model: LineModel;
  private readonly queue: SendQueue;
  private readonly turn: Timer;
  /** Reasons to write nothing at all. */
  private readonly pauses = new Set<string>();
  /** The data written since the caller was last heard. */
  private unheardBytes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly options: DownlinkOptions,
    private readonly owner: DownlinkOwner,
  ) {
    const { pace, queue, replayed } = options;
    this.model = new LineModel(pace.rate, pace.learns);
    this.turn = new Timer(clock, () => this.pump());
    this.queue = new SendQueue(clock, queue, {
      shortBytes: () => this.model.bytesIn(pace.queueMs),
      isAway: () => this.pauses.has('hold') || this.stalled,
      dropped: (reason) => owner.dropped(reason),
    });
    this.echoes = new Echoes(clock, this.model, pace, replayed, {
      caller: owner.caller,
      lns: owner.lns,
      portIsFull: () => this.blocked,
      mayAsk: () => this.pauses.size === 0 && !this.queue.hasNegotiation,
      write: (frame) => this.write(frame, false),
    });
  }

  send(frame: Buffer): void {
    this.queue.add(frame);
    if (!isData(frame)) this.turn.stop();
    this.pump();
  }

  /** A frame of the LNS's is dropped instead of being sent. */
  skip(frame: Buffer): void {
    this.queue.skip(frame);
  }

  heard(bytes: number): void {
    if (this.turn.running && this.stalled) this.turn.start(0);
    this.echoes.heard(bytes);
    this.unheardBytes = 0;
  }

  /** Undefined when `frame` is no answer to an echo. Otherwise, what the LNS is to get for it. */
  absorb(frame: Buffer): Buffer[] | undefined {
    const forLns = this.echoes.absorb(frame);
    if (!forLns) return undefined;
    this.turn.stop();
    this.pump();
    return forLns;
  }

  drain(): void {
    this.blocked = false;
    this.pump();
  }

  pause(reason: 'hold' | 'suspect-text' | 'handshake', paused: boolean): void {
    if (paused) this.pauses.add(reason);
    else this.pauses.delete(reason);
    this.pump();
  }

  /** The caller was away, and is back. */
  resume(): void {
    this.echoes.heardAt = this.clock.now();
    this.unheardBytes = 0;
    this.model.restart(this.clock.now());
    this.queue.restart();
    this.turn.stop();
    this.pause('hold', false);
  }

  /** The LNS's Echo-Requests that the caller has not answered, written or not. */
  takeRequests(): Buffer[] {
    return [...this.echoes.takeRequests(), ...this.queue.takeEchoRequests()];
  }

  /** Goes to the port at once, past the queue. */
  write(frame: Buffer, fromLns: boolean): void {
    const bytes = this.owner.caller.encode(frame);
    this.model.wrote(this.clock.now(), bytes.length);
    this.echoes.wrote(frame, bytes.length, fromLns);
    this.blocked = !this.owner.write(bytes);
    if (fromLns) this.owner.sent(frame);
  }

  /** Returns how many frames were thrown away, counting one that was partly written. */
  close(): number {
    this.turn.stop();
    this.pauses.add('closed');
    return this.queue.length + Number(this.blocked);
  }

  /** Whether a caller that used to answer is silent, and owes a reply. */
  private get stalled(): boolean {
    const { pace, findsHolds } = this.options;
    const lateMs = this.echoes.lateMs ?? 0;
    if (lateMs < STALL_AFTER_MS || !this.echoes.steady) return false;
    return findsHolds || (pace.learns && lateMs < STALL_LIMIT_MS);
  }

  private pump(): void {
    while (this.queue.length > 0 && this.pauses.size === 0 && !this.blocked && !this.turn.running) {
      const leadMs = this.options.pace.leadMs + this.model.unevenness.ms;
      const earlyMs = this.model.busyUntil - leadMs - this.clock.now();
      if (earlyMs > 0) return this.turn.start(Math.ceil(earlyMs));
      const hadEnough = this.unheardBytes >= this.model.bytesIn(UNHEARD_MS);
      if (hadEnough && this.stalled && this.queue.dataIsNext) {
        // Or the echo was lost, and then the reply to another ends the wait.
        if (!this.options.findsHolds) this.echoes.ask();
        return this.turn.start(STALL_AFTER_MS);
      }
      const frame = this.queue.shift();
      if (frame && isData(frame)) this.writeData(frame);
      else if (frame) this.write(frame, true);
    }
  }

  private writeData(frame: Buffer): void {
    const measures = this.options.pace.learns || this.options.findsHolds;
    this.unheardBytes += frame.length;
    if (measures) this.echoes.beforeData();
    this.write(frame, true);
    if (measures) this.echoes.afterData();
  }
}
