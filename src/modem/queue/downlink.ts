import { Timer, type Clock } from '../../core/clock.js';
import type { DropReason } from '../../core/context.js';
import { isData } from '../../ppp/lcp.js';
import type { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { Echoes, type Replayed } from './echoes.js';
import { LineModel } from './line-model.js';
import type { Pace } from './pace.js';
import { SendQueue, type QueueMode } from './send-queue.js';

/**
 * The writer stalls when a silent caller's echo reply is overdue by this much. The caller is then
 * on hold or retraining, and more data would only fill the port.
 */
const STALL_AFTER_MS = 1000;
/**
 * If holds are not being detected, a stall ends after this time. It is longer than any retrain, so
 * the caller has only stopped answering echoes.
 */
const STALL_LIMIT_MS = 30_000;
/**
 * A silent caller still gets this much line time of data before the writer stalls. A caller that is
 * present replies to that data, which shows that it is there.
 */
const UNHEARD_MS = 2000;

export interface DownlinkOptions {
  pace: Pace;
  queue: QueueMode;
  /** Whether the active hold detector runs. It needs echoes among the data. */
  findsHolds: boolean;
  replayed: Replayed | undefined;
}

export interface DownlinkOwner {
  /** The LCP options that each end has negotiated. */
  caller: LcpWatcher;
  lns: LcpWatcher;
  /** Returns false when the port is full. The owner must call `onDrain` when it has room again. */
  write(bytes: Buffer): boolean;
  /** A frame from the LNS was written to the port. */
  sent(frame: Buffer): void;
  dropped(reason: DropReason): void;
}

/**
 * Queues the LNS's frames for one modem, and writes them at the estimated rate of the phone line.
 * Without pacing, the kernel and the modem would buffer many seconds of data, and in their buffers
 * no frame can be dropped or sent ahead of another.
 */
export class Downlink {
  /** Whether the port has stopped accepting data. */
  blocked = false;
  readonly echoes: Echoes;
  private readonly model: LineModel;
  private readonly queue: SendQueue;
  private readonly turn: Timer;
  /** Nothing is written from the queue while this set has a member. */
  private readonly pauses = new Set<string>();
  /** The bytes of data written since the last byte arrived from the caller. */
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

  /** Called instead of `send` for a frame that is dropped, to keep the VJ state correct. */
  skip(frame: Buffer): void {
    this.queue.skip(frame);
  }

  heard(bytes: number): void {
    if (this.turn.running && this.stalled) this.turn.start(0);
    this.echoes.heard(bytes);
    this.unheardBytes = 0;
  }

  /** Undefined when `frame` is not the answer to an echo. Otherwise the frames for the LNS. */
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

  /** Restarts writing after the caller has returned. */
  resume(): void {
    this.echoes.heardAt = this.clock.now();
    this.unheardBytes = 0;
    this.model.restart(this.clock.now());
    this.queue.restart();
    this.turn.stop();
    this.pause('hold', false);
  }

  /** Removes and returns the LNS's unanswered Echo-Requests, both written and still queued. */
  takeRequests(): Buffer[] {
    return [...this.echoes.takeRequests(), ...this.queue.takeEchoRequests()];
  }

  /** Writes `frame` to the port at once, bypassing the queue. */
  write(frame: Buffer, fromLns: boolean): void {
    const bytes = this.owner.caller.encode(frame);
    this.model.wrote(this.clock.now(), bytes.length);
    this.echoes.wrote(frame, bytes.length, fromLns);
    this.blocked = !this.owner.write(bytes);
    if (fromLns) this.owner.sent(frame);
  }

  /** Stops writing. Returns the number of frames discarded, including a partly written one. */
  close(): number {
    this.turn.stop();
    this.pauses.add('closed');
    return this.queue.length + Number(this.blocked);
  }

  /** Whether a caller that answers reliably is silent, and its reply is overdue. */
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
        // The last echo may have been lost. Send another, because its reply would end the stall.
        // The active hold detector does that itself.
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
