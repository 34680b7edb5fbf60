import type { CallAccount } from '../../core/call-account.js';
import { emit, type Context } from '../../core/context.js';
import type { CallEnd, HoldSource } from '../../core/events.js';
import type { Serial } from '../../core/ports.js';
import { isLcp } from '../../ppp/lcp.js';
import { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import { CarrierWatch } from './carrier-watch.js';
import { DataReader, endsCall } from './data-reader.js';
import { HoldInference } from './hold-inference.js';
import type { Result } from '../results.js';
import { SendQueue, type QueuedFrame } from './send-queue.js';

/** Whoever takes a line's call. */
export interface CallHandler {
  connected(connection: Connection): void;
  fromCaller(frame: Buffer): void;
  holdChanged(): void;
  /** Called once, also when the modems never connected. */
  ended(end: CallEnd): void;
}

export interface ConnectionOptions {
  line: string;
  port: Serial;
  account: CallAccount;
  handler: CallHandler;
  bytesPerSecond: number;
  watchDcd: boolean;
  /** Infer a hold with this code from this much silence after an Echo-Request. */
  infer: { afterMs: number; timeoutCode: number } | undefined;
  /** The modem has hung up. `result` is the text that showed it, if text did. */
  onCarrierLost(result?: Result): void;
}

/** A call between CONNECT and its end: frames in both directions, and holds. */
export class Connection {
  readonly account: CallAccount;
  readonly lcp = new LcpWatcher();
  private readonly reader: DataReader;
  private readonly queue: SendQueue;
  private readonly carrier: CarrierWatch | undefined;
  private readonly inference: HoldInference | undefined;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly options: ConnectionOptions,
  ) {
    const { clock } = context;
    const { infer } = options;
    this.account = options.account;
    this.reader = new DataReader(clock, {
      frame: (frame) => this.receiveFrame(frame),
      badFrame: () => this.account.countFcsError(),
      result: (result) => this.hear(result),
      suspicion: (active) => {
        this.queue.pause(active);
        if (active && this.carrier?.isOff) this.reader.confirm();
      },
    });
    this.queue = new SendQueue(clock, options.bytesPerSecond, {
      write: (item) => this.write(item),
      overflow: () => this.account.countDrop('queue-full'),
    });
    this.carrier = options.watchDcd
      ? new CarrierWatch(clock, options.port, {
          off: () => this.reader.confirm(),
          lost: () => options.onCarrierLost(),
        })
      : undefined;
    this.inference =
      infer &&
      new HoldInference(clock, infer.afterMs, {
        isBlocked: () => this.queue.blocked,
        silent: () => this.carrier?.isOff === true || this.hold(infer.timeoutCode, 'inferred'),
      });
  }

  /** Returns the bytes used. Any left over came after the end of the call. */
  receive(bytes: Buffer): number {
    this.inference?.reset();
    return this.reader.push(bytes);
  }

  send(frame: Buffer): void {
    if (this.closed) return this.account.countDrop('call-ended');
    if (this.account.hold) return this.account.countDrop('held');
    if (!fitsOnLine(frame)) return this.account.countDrop('too-long');
    this.lcp.toPeer(frame);
    this.inference?.queued(frame);
    this.queue.add({ frame, encoded: this.lcp.encode(frame) }, isLcp(frame));
  }

  drain(): void {
    this.queue.drain();
  }

  setAccm({ send, receive }: { send: number; receive: number }): void {
    this.lcp.imposedAccm = send;
    this.reader.receiveAccm = receive;
  }

  /** False when the call is held already. */
  hold(timeoutCode: number, source: HoldSource): boolean {
    // An inferred hold is only a guess at why the caller is silent. DCD knows better.
    if (source !== 'inferred') this.carrier?.excuse(true);
    if (this.account.hold) return false;
    this.inference?.reset();
    this.account.countDrop('held', this.queue.clear());
    this.options.port.cancelWrite();
    this.account.beginHold(timeoutCode, source);
    this.options.handler.holdChanged();
    return true;
  }

  /** False when the call is not held. */
  resume(): boolean {
    if (!this.account.resume()) return false;
    this.carrier?.excuse(false);
    this.options.handler.holdChanged();
    return true;
  }

  close(): void {
    this.closed = true;
    this.reader.stop();
    this.carrier?.stop();
    this.inference?.reset();
    this.account.countDrop('call-ended', this.queue.clear());
    this.options.port.cancelWrite();
  }

  private receiveFrame(frame: Buffer): void {
    this.resume();
    this.lcp.fromPeer(frame);
    this.account.countUp(frame.length);
    this.options.handler.fromCaller(frame);
  }

  private hear(result: Result): void {
    if (this.closed) return;
    if (result.kind === 'hold') {
      this.hold(result.code, 'modem');
    } else if (result.kind === 'hold-refused') {
      emit(this.context, this.options.line, { event: 'hold-refused', code: result.code });
    } else if (result.kind === 'connect') {
      this.resume();
    } else if (endsCall(result)) {
      this.options.onCarrierLost(result);
    }
  }

  private write({ frame, encoded }: QueuedFrame): boolean {
    this.inference?.written(frame);
    this.account.countDown(frame.length);
    return this.options.port.write(encoded);
  }
}
